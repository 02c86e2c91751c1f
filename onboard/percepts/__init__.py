"""The built-in percepts, one to a module. A robot imports only the kinds that it has."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.sensing.percept import Percept

__all__: "list[str]" = []

KINDS = ("pose", "obstacles", "blobs", "contact", "battery", "doorway")


def built_in(kind: str) -> "type[Percept]":
    if kind not in KINDS:
        raise ValueError(f'there is no kind of percept called "{kind}"')
    module = __import__("onboard.percepts." + kind, None, None, [kind])
    found: type[Percept] = getattr(module, kind[0].upper() + kind[1:])
    return found
