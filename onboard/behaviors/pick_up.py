"""Grip a described object, and no other of its color."""

from onboard import Robot
from onboard.behaviors.find import Find
from onboard.behaviors.grip import Grip
from onboard.parameters import text


class PickUp(Grip):
    color = "described"  # For Grip's messages. It is no parameter here.
    object = text()

    def _look(self, robot: Robot) -> "tuple[float, float] | None":
        return robot.blobs.anchor(self.object).where

    def _search(self, robot: Robot) -> None:
        self.require(Find, object=self.object)
