"""What the robot knows: sensor health, sensor allocation and percepts."""

from onboard.sensing.allocator import Allocator, measured, ranked

__all__ = ["Allocator", "information_value", "measured", "ranked"]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.sensing.information import information_value

if not TYPE_CHECKING:

    def __getattr__(name):
        if name != "information_value":
            raise AttributeError(name)
        from onboard.sensing.information import information_value

        return information_value
