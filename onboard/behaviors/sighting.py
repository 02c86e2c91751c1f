"""Remembers where a color was seen, for as long as it takes to turn and look again."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard import Robot

_MEMORY_MS = 5000


class Sighting:
    def __init__(self, color: str) -> None:
        self.where: tuple[float, float] | None = None
        self._color = color
        self._seen_ms = 0

    def update(self, robot: "Robot") -> None:
        blob = robot.blobs.nearest(self._color)
        if blob is not None:
            self.where = robot.pose.point_at(blob.distance, blob.bearing)
            self._seen_ms = robot.now_ms
        elif robot.now_ms - self._seen_ms > _MEMORY_MS:
            self.where = None
