"""What the robot knows: sensor health, sensor allocation and percepts."""

from onboard.sensing.allocator import Allocator, measured, ranked

__all__ = ["Allocator", "measured", "ranked"]
