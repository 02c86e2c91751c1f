"""The config's described objects."""

from onboard.capability import Capability
from onboard.objects.anchors import Anchor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.controller import Controller


class Objects(Capability):
    def __init__(self, controller: "Controller") -> None:
        self._blobs = controller.perception.feeds["blobs"]
        self._anchors = [Anchor(name, controller) for name in sorted(controller.config["objects"])]
        self._by_name = {anchor.name: anchor for anchor in self._anchors}
        controller.survey.lasting_needs.add("blobs")

    def sense(self) -> None:
        self._blobs.percept.anchors = self._by_name
        for anchor in self._anchors:
            anchor.update()
