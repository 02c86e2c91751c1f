"""The [truth] table of a scenario: how the simulated body differs from its robot file."""

from dataclasses import dataclass

from host_tools.config.table import Table
from onboard.parameters import flag, number


@dataclass(frozen=True)
class Truth:
    deadband: float = 0.0  # m/s. A wheel that is asked for less stands still.
    wheel: float = 1.0  # The true size over the file's.
    track: float = 1.0
    lag: float = 0.04  # Seconds: the time constant with which the wheels follow a command.
    brakes: float = 2.5  # What the motors can do, over the file's acceleration limits.
    spin: bool = False  # A lidar takes a period to make its scan.
    dropout: float = 0.0  # The share of a ranger's beams that miss their echo.
    slant: float | None = None  # Radians from square on, past which a wall sends no sonar echo.


_OPTIONS = {
    "deadband": number(Truth.deadband, least=0, most=10),
    "wheel": number(Truth.wheel, least=0.5, most=2),
    "track": number(Truth.track, least=0.5, most=2),
    "lag": number(Truth.lag, least=0, most=10),
    "brakes": number(Truth.brakes, least=0.01, most=100),
    "spin": flag(Truth.spin),
    "dropout": number(Truth.dropout, least=0, most=1),
    "slant": number(Truth.slant, above=0, most=1.58),
}


def read_truth(table: Table) -> Truth:
    return Truth(**table.read(_OPTIONS))
