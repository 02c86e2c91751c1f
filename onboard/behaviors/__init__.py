"""The built-in behaviors, one to a module. A robot imports only those that it uses."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.behavior import Behavior

__all__: "list[str]" = []

NAMES = (
    "approach", "bump_escape", "camera_sweep", "camera_track", "explore", "face", "find", "follow",
    "go_to", "grip", "inspect", "patrol", "pick_up", "recharge", "release", "share", "wander",
)  # fmt: skip
_COMPOSITIONS = ("all_of", "any_of", "if", "repeat", "sequence", "try", "wait", "whenever")
COMPOSITES = _COMPOSITIONS + ("advise", "choose", "decide", "plan", "ration")  # A module each.


def built_in(name: str) -> "type[Behavior]":
    if name in NAMES:
        path = "onboard.behaviors." + name
    elif name in COMPOSITES:
        path = "onboard.missions." + ("composition" if name in _COMPOSITIONS else name)
    else:
        raise ValueError(f'there is no behavior called "{name}"')
    try:
        module = __import__(path, None, None, [name])
    except ImportError:
        raise ValueError(f"{name} is not installed on this board. Run outbid deploy") from None
    kind: type[Behavior] = getattr(module, "".join(w[0].upper() + w[1:] for w in name.split("_")))
    return kind
