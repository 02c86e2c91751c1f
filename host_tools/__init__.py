"""The laptop's side: command line, config compiler, simulator and reports."""

from os import PathLike
from typing import Any

from host_tools.files import InputError
from host_tools.link.bidder import Bidder, LeaseLost
from host_tools.link.port import LinkError
from host_tools.link.reporter import Reporter

__all__ = ["Bidder", "InputError", "LeaseLost", "LinkError", "Reporter", "simulate"]


def simulate(
    scenario: str | PathLike[str], *, seed: int | None = None, core: str | None = None
) -> dict[str, Any]:
    """Run a scenario, given by path or shipped name. Returns what `outbid sim --json` prints."""
    # Imported here so that commands which simulate nothing start without numpy.
    from host_tools.config.scenario import load_scenario
    from host_tools.sim.team import mission_for

    return mission_for(load_scenario(scenario), seed, core).run()
