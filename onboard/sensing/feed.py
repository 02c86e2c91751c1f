"""One percept and the sensors that serve it. A user's percept that raises harms only itself."""

from onboard.events import describe
from onboard.parameters import check_options, parameters_of
from onboard.sensing.percept import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any

    from onboard.config import Config, PerceptSpec
    from onboard.events import Events
    from onboard.sensing.health import Health
    from onboard.snapshot import Reading

    FindPercept = Callable[[str, bool], type[Percept]]  # By kind, and whether it is the user's.


class Feed:
    def __init__(self, name: str, config: "Config", find: "FindPercept", events: "Events") -> None:
        self.name = name
        self.spec: PerceptSpec = config["percepts"][name]
        self.choices = self.spec["choices"]
        if self.spec["kind"] == "pose" and "fields" not in self.spec:
            drawn = config.get("map")
            if not (name == "pose" and drawn and drawn.get("width")):
                self.choices = _without_rangers(self.choices, config)
        self.sensors: list[Health] = []
        self.wanted = False
        self.working: list[Sequence[str]] = []  # The choices that have no failed sensor.
        self.top_speed = float("inf")  # That the fastest of those allows.
        self.since_ms: dict[str, int] = {}  # When each of them was assigned.
        self.primed = False  # The percept has taken a reading from each of these sensors.
        self.problem: str | None = name + " is warming up"
        self.crash: str | None = None  # What it raised. It is out until the operator resumes.
        self._config, self._find, self._events = config, find, events
        self.build()

    def build(self) -> None:
        spec, extends = self.spec, self.spec.get("extends")
        kind = self._find(spec["kind"], "fields" in spec)
        base = self._find(extends, False) if extends else Percept
        arguments = check_options(spec.get("arguments", {}), parameters_of(kind))
        self.primed, self.crash = False, None
        self.percept: Any = base()  # It stands in for one that cannot be made.
        self.percept.setup(self._config)
        try:
            percept = kind()
            for name, value in arguments.items():
                setattr(percept, name, value)
            base.setup(percept, self._config)  # Safety must not hang on a call of super().
            percept.setup(self._config)
            self.percept = percept
        except (Exception, SystemExit) as error:
            self.blame("setup", error)

    def blame(self, method: str, error: BaseException) -> None:
        if "fields" not in self.spec:
            raise error  # One of Outbid's own: the robot stops.
        from onboard.tracebacks import origin, tell

        if self.crash is None:
            self.crash = f"{self.name} raised {describe(error)} {origin(error, method)}"
            tell(self._events, error, "percept", self.name)

    def assign(self, sensors: "list[Health]", now_ms: int) -> None:
        self.since_ms = {s.name: self.since_ms.get(s.name, now_ms) for s in sensors}
        self.sensors, self.primed, self.percept.sensors = sensors, False, ()
        try:
            self.percept.reset()
        except (Exception, SystemExit) as error:
            self.blame("reset", error)

    def update(self, now_ms: int, travel: float, turn: float, dt: float) -> "str | None":
        """Pass this tick's motion and readings on. Returns what its problem is now."""
        if self.crash is not None:
            return self.crash
        percept, is_new = self.percept, not self.primed and self._is_warm(now_ms)
        if is_new:
            percept.sensors, self.primed = tuple(self.sensors), True
        try:
            percept.move(travel, turn, dt)
            if not self.primed:
                return self.problem
            for sensor in self.sensors:
                if sensor.fresh or is_new:
                    percept.take(sensor.name, sensor.reading)
            doubt = percept.doubt()
            return str(doubt) if doubt else None
        except (Exception, SystemExit) as error:
            self.blame("take", error)
            return self.crash

    def _is_warm(self, now_ms: int) -> bool:
        for sensor in self.sensors:
            warm_ms = self.since_ms[sensor.name] + sensor.spec["warmup"] * 1000
            if sensor.reading is None or now_ms < warm_ms:
                return False
        return bool(self.sensors)

    def reject(self, sensor: str, reading: "Reading") -> "str | None":
        try:
            verdict = self.crash is None and self.percept.reject(sensor, reading)
            if verdict:
                return f"{self.name} rejects its reading" + f": {verdict}" * (verdict is not True)
        except (Exception, SystemExit) as error:
            self.blame("reject", error)
        return None

    def summary(self) -> "Mapping[str, Any] | None":
        """Plain data, or None while it is not served."""
        if self.problem is not None:
            return None
        try:
            gist: Mapping[str, Any] | None = self.percept.summary()
            if "fields" not in self.spec:
                return gist
            from onboard.sensing.plain import plain_table

            shown = {name: getattr(self.percept, name) for name in self.spec["fields"]}
            shown.update(gist or {})
            return plain_table(shown)
        except (Exception, SystemExit) as error:
            self.blame("summary", error)
            return None


def _without_rangers(
    choices: "Sequence[tuple[Sequence[str], float]]", config: "Config"
) -> "Sequence[tuple[Sequence[str], float]]":
    """A ranger places the robot only on a map."""
    return [c for c in choices if all(config["sensors"][n]["kind"] != "ranger" for n in c[0])]
