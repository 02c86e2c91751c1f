"""The built-in behaviors, one to a module. A robot imports only those that it uses."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.arbitration.behavior import Behavior

__all__: "list[str]" = []

NAMES = (
    "bump_escape",
    "camera_sweep",
    "camera_track",
    "explore",
    "face",
    "go_to",
    "grip",
    "inspect",
    "patrol",
    "recharge",
    "release",
    "wander",
)


def built_in(name: str) -> "type[Behavior]":
    if name not in NAMES:
        raise ValueError(f'there is no behavior called "{name}"')
    module = __import__("onboard.behaviors." + name, None, None, [name])
    kind: type[Behavior] = getattr(module, "".join(w[0].upper() + w[1:] for w in name.split("_")))
    return kind
