"""Builds a flashed config's controller beside the running one, a part in each slice.

So a config that cannot start is refused while the robot drives on, and the switch finds what it
needs already imported.
"""

from onboard.catalog import Catalog, assemble
from onboard.percepts import KINDS
from onboard.preloads import modules_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.loop import Chore
    from onboard.service.launcher import Setup


def rehearse(setup: "Setup") -> "Chore":
    """Raises what starting it would, short of opening its devices."""
    config: Any = dict(setup.config, goals=())
    catalog = Catalog(setup.library)
    for percept in config["percepts"].values():
        if percept["kind"] in KINDS:
            catalog.percept(percept["kind"], False)
            yield None
    for name in catalog.needed_by(config):
        for module in modules_of(name, config):
            __import__(module)
            yield None
        catalog.capability(name)
        yield None
    yield True  # A large map takes the longest slice, so that begins straight after a tick.
    controller = assemble(config, setup.library)
    for goal in setup.config["goals"]:
        yield None
        controller.robot.now_ms += 1  # As in a tick of its own, which bounds the temporal search.
        controller.agenda.add(goal)
