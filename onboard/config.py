"""The shape of a compiled robot file. Only the type checker reads this; no robot loads it.

docs/robot.md explains each key. Stored configs from earlier releases lack those that are optional.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, Required, TypedDict

Formula = Any  # A constant, or its text and its tree.
GoalSpec = Mapping[str, Any]  # Goals also come over the link, so the robot checks each itself.


class Body(TypedDict):
    radius: float
    max_speed: float
    max_turn: float
    max_accel: float
    max_turn_accel: float
    deadband: NotRequired[float]


class GateSpec(TypedDict):
    stop_zone: float
    blind_speed: float


class AuctionSpec(TypedDict, total=False):
    policy: str
    margin: float
    patience: float
    yaw: str


class AllocationSpec(TypedDict):
    policy: str
    quiet: float
    probation: float
    budget: int
    slice: NotRequired[float]


class MutexSpec(TypedDict):
    kind: str
    device: str | None
    limit: NotRequired[float]


class SensorSpec(TypedDict, total=False):
    """Which of the optional keys it has depends on its kind."""

    kind: Required[str]
    rate: Required[float]
    device: Required[str | None]
    capacity: Required[int]
    warmup: Required[float]
    timeout: Required[float]
    noise: Required[float]
    remote: bool
    cost: Formula
    track: float
    resolution: float
    range: float
    beams: int
    fov: float
    facing: float
    cone: float
    at: Sequence[float]
    min_range: float
    colors: Sequence[str]
    features: Mapping[str, float]
    values: int | None
    simulates: str | None


class PerceptSpec(TypedDict):
    kind: str
    importance: float
    max_travel: float | None
    choices: Sequence[tuple[Sequence[str], float]]
    # Only of a user's own: its parameters, the type of each value that it shows, and the built-in
    # kind that it extends.
    arguments: NotRequired[Mapping[str, Any]]
    fields: NotRequired[Mapping[str, str]]
    extends: NotRequired[str | None]


class MapSpec(TypedDict, total=False):
    """It has a size only once it has been given a map, or a blank one."""

    resolution: Required[float]
    steps: Required[int]
    max_uncertainty: Required[float]
    max_memory: Required[float]
    width: int
    height: int
    origin: Sequence[float]
    cells: str | None
    search: bool


class PeopleSpec(TypedDict, total=False):
    avoid: str
    rules: str


class MaskSpec(TypedDict):
    resolution: float
    width: int
    height: int
    origin: Sequence[float]
    cells: str
    fenced: str


class MonitorSpec(TypedDict, total=False):
    holds: Required[Formula]
    expected: bool  # It only reports, and has none of the rest.
    stop: bool
    bar: Sequence[str]
    bar_for: float
    rest: float
    recover: GoalSpec | None


ObjectSpec = TypedDict(
    "ObjectSpec",
    {
        "is": Formula,
        "unique": bool,
        "speed": float,
        "predict": bool,
        "closer": float,
        "search": Sequence[tuple[float, float]] | None,
    },
)


class ModuleSpec(TypedDict):
    sensors: Sequence[str]
    time: Formula
    sensor_time: NotRequired[Mapping[str, Formula]]
    delay: NotRequired[float]
    grants: int
    when: Formula
    report: Formula
    fix: str | None
    steps: Sequence[GoalSpec]
    likelihood: Mapping[str, Mapping[str, Formula]]


class ActionSpec(TypedDict):
    utility: Mapping[str, Formula]
    steps: Sequence[GoalSpec]


class TaskSpec(TypedDict):
    priors: Sequence[Mapping[str, Formula]]
    actions: Mapping[str, ActionSpec]
    modules: Sequence[str]
    delta: Formula
    wait: NotRequired[float]
    linger: NotRequired[float]


class Config(TypedDict):
    format: NotRequired[int]
    name: str | None
    rate: float
    start: Sequence[float] | None
    start_uncertainty: NotRequired[float | None]
    near: NotRequired[Sequence[float]]
    origin: NotRequired[Sequence[int]]  # What the host has subtracted from every point.
    body: Body
    gate: GateSpec
    auction: AuctionSpec
    allocation: AllocationSpec
    devices: Mapping[str, Mapping[str, Any]]
    mutexes: Mapping[str, MutexSpec]
    sensors: Mapping[str, SensorSpec]
    percepts: Mapping[str, PerceptSpec]
    goals: Sequence[GoalSpec]
    behaviors: NotRequired[Sequence[str]]
    drivers: NotRequired[Sequence[str]]
    map: NotRequired[MapSpec | None]
    people: NotRequired[PeopleSpec]
    team: NotRequired[Mapping[str, Any]]
    keep_out: NotRequired[MaskSpec]
    places: NotRequired[Mapping[str, Sequence[float]]]  # Only the host tools read these.
    define: NotRequired[Mapping[str, str]]
    monitors: NotRequired[Mapping[str, MonitorSpec]]
    chronicles: NotRequired[Mapping[str, Mapping[str, Any]]]
    objects: NotRequired[Mapping[str, ObjectSpec]]
    modules: NotRequired[Mapping[str, ModuleSpec]]
    tasks: NotRequired[Mapping[str, TaskSpec]]
    plans: NotRequired[Mapping[str, Mapping[str, Any]]]
    core: NotRequired[str]  # Set by the controller, where it is told which kernels to use.
    # What the service has stored for it.
    accused: NotRequired[Mapping[str, str]]
    records: NotRequired[Mapping[str, Any]]
    drawn: NotRequired[Mapping[str, Any]]
