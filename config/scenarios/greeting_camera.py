"""What a camera's detector would find."""


def people(truth):
    in_view = [thing for thing in truth.objects if abs(thing.bearing) < 1.2]
    return [value for thing in in_view for value in (thing.bearing, thing.distance)]
