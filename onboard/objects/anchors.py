"""Coradeschi and Saffiotti's anchors: each ties a name to the one object that it means."""

from math import cos, log, pi, sin

from onboard.formulas.expressions import evaluate, tree_of
from onboard.geometry import length, wrap
from onboard.objects.tracks import Track
from onboard.sensing.beams import spacing_of
from onboard.sensing.echoes import sighting_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.controller import Controller
    from onboard.percepts.blobs import Blob
    from onboard.sensing.health import Health

    Point = tuple[float, float]

_MOST_TRACKS = 16
_NEWCOMERS = 0.05  # A square metre. A sighting that a track explains no better is a new object.
_NARROWEST_GATE = 4.0  # Squared standard deviations.
_MISSED = 1.5  # Seconds of looking straight at nothing, after which a track is given up.
_VAGUEST = 9.0  # Square metres.
_HIDDEN_MS = 1000
_LEAST_ERROR, _NOISE_GAIN = 0.03, 1.5  # Metres in any sighting; and more, for its bearing's noise.
_MOST_DOUBT = 0.2  # Metres of the pose's uncertainty. The rest is shared by all sightings.
_LONGEST_LOOK = 0.5  # Seconds that one picture can count for.
_SURE_RANGE, _SURE_FIELD = 0.9, 0.45  # Of a camera's range and field: surely in view.
_IN_FRONT = 0.3  # Metres nearer than an object, at which an echo hides it.


class Anchor:
    """All that may fit the description is tracked, so a look-alike claims its own percepts."""

    def __init__(self, name: str, controller: "Controller") -> None:
        self.name = name
        self.state = "unfound"  # Or ambiguous, seen or hidden.
        self.where: Point | None = None  # Predicted, while it is hidden.
        self.candidates: list[Point] = []  # While it is ambiguous, the nearest first.
        self._spec = controller.config["objects"][name]
        self.search: Sequence[Point] = self._spec["search"] or ()
        self.closer: float = self._spec["closer"]
        self._robot, self._events = controller.robot, controller.events
        self._feeds = controller.perception.feeds
        self._tracks: list[Track] = []
        self._tied: Track | None = None

    def update(self) -> None:
        for track in self._tracks:
            track.predict(self._robot.dt)
        feed: Any = self._feeds["blobs"]
        for camera in feed.sensors if feed.primed and not self._feeds["pose"].problem else ():
            if camera.fresh:
                self._observe(camera, feed.percept.views[camera.name])
        self._tracks = [t for t in self._tracks if t.missed < _MISSED and t.variance < _VAGUEST]
        self._tie()

    def _fits(self, features: "Mapping[str, Any]") -> "bool | None":
        fits: bool | None = evaluate(tree_of(self._spec["is"]), lambda fact: features.get(fact[2]))
        return fits

    def _observe(self, camera: "Health", blobs: "Sequence[Blob]") -> None:
        pose, pairs, sightings = self._robot.pose, [], []
        for b, blob in enumerate(blobs):
            features = dict(blob.features, color=blob.color)
            noise = (_LEAST_ERROR + _NOISE_GAIN * camera.spec["noise"] * blob.distance) ** 2
            noise += min(pose.uncertainty, _MOST_DOUBT) ** 2
            point, fits = pose.point_at(blob.distance, blob.bearing), self._fits(features)
            sightings.append((point, noise, features, fits))
            for t, track in enumerate(self._tracks):
                spread = track.variance + noise
                apart = length(point[0] - track.x, point[1] - track.y) ** 2 / spread
                agrees = track.features["color"] == blob.color and not (
                    track.fits and fits is False
                )
                if agrees and apart < max(_NARROWEST_GATE, -2 * log(2 * pi * _NEWCOMERS * spread)):
                    pairs.append((apart + 2 * log(spread), t, b))
        matches: dict[int, int] = {}
        for _, t, b in sorted(pairs):
            if t not in matches and b not in matches.values():
                matches[t] = b
        for t, track in enumerate(self._tracks):
            if t in matches:
                track.take(*sightings[matches[t]][:3], now_ms=self._robot.now_ms)
                track.fits = self._fits(track.features)
            elif self._is_in_sight(camera, track):
                track.missed += min(camera.interval, _LONGEST_LOOK)
        for b, (point, noise, features, fits) in enumerate(sightings):
            if b not in matches.values() and fits is not False:
                track = Track(point, noise, features, self._spec["speed"], self._spec["predict"])
                track.fits, track.seen_ms = fits, self._robot.now_ms
                self._admit(track)

    def _admit(self, track: Track) -> None:
        if len(self._tracks) >= _MOST_TRACKS:
            spare = [other for other in self._tracks if other is not self._tied]
            self._tracks.remove(min(spare, key=lambda other: other.seen_ms))
        self._tracks.append(track)

    def _is_in_sight(self, camera: "Health", track: Track) -> bool:
        """A miss counts only if the camera was looking, and no ranger finds its view blocked."""
        pose, point = self._robot.pose, (track.x, track.y)
        distance, bearing = pose.distance_to(point), pose.bearing_to(point)
        aside = wrap(bearing - (camera.reading or (0.0,))[0])
        if (
            distance > _SURE_RANGE * camera.spec["range"]
            or abs(aside) > _SURE_FIELD * camera.spec["fov"]
        ):
            return False
        for ranger in self._feeds["obstacles"].sensors if "obstacles" in self._feeds else ():
            spec, reading = ranger.spec, ranger.reading or ()
            apart, aside = sighting_of(spec, distance * cos(bearing), distance * sin(bearing))
            beam = int((aside + spec["fov"] / 2) // spacing_of(spec))
            if 0 <= beam < len(reading) and reading[beam] < min(apart - _IN_FRONT, spec["range"]):
                return False
        return True

    def _tie(self) -> None:
        """Find. A tie, once made, lasts as long as its track does: that is Track and Reacquire."""
        pose, now_ms = self._robot.pose, self._robot.now_ms
        possible = [track for track in self._tracks if track.fits is not False and track.hits > 1]
        if self._tied not in possible:
            possible.sort(key=lambda track: (pose.distance_to((track.x, track.y)), track.x))
            sure = [track for track in possible if track.fits]
            alone = not self._spec["unique"] or len(possible) == 1
            self._tied = sure[0] if sure and alone else None
        tied = self._tied
        self.where = None if tied is None else (tied.x, tied.y)
        self.candidates = [] if tied else [(track.x, track.y) for track in possible]
        if tied is None:
            state = "ambiguous" if possible else "unfound"
        else:
            state = "seen" if now_ms - tied.seen_ms < _HIDDEN_MS else "hidden"
        if state != self.state:
            self.state = state
            at = self.where and [round(value, 2) for value in self.where]
            self._events.emit("anchor", object=self.name, state=state, at=at)
