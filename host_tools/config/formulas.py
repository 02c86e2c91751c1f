"""The names that a robot's formulas may use. onboard/formulas/facts.py answers them."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from host_tools.config.place_table import look_up
from host_tools.files import suggest
from host_tools.formula import (
    ANYTHING,
    KEYWORDS,
    NUMBER,
    TEXT,
    TRUTH,
    FormulaError,
    Typed,
    parse_as,
)
from onboard.formulas.expressions import AHEAD, TEMPORAL, terms_of
from onboard.parameters import REQUIRED, declare, number, refusal, text
from onboard.sensing.checks import reading_size

Arguments = list[tuple[str, bool]] | None

_FIELDS = {
    "pose": dict.fromkeys(("x", "y", "theta", "speed", "turn", "uncertainty"), NUMBER),
    "obstacles": dict.fromkeys(("clearance", "gap"), NUMBER),
    "contact": dict.fromkeys(("left", "right", "pressed"), TRUTH),
    "battery": {"level": NUMBER},
    "blobs": {"pan": NUMBER},
    "doorway": dict.fromkeys(("ahead", "left", "heading", "width", "angle", "passage"), NUMBER)
    | dict.fromkeys(("found", "echo"), TRUTH),
}
_TYPES = {"number": NUMBER, "truth": TRUTH, "text": TEXT, "anything": ANYTHING}
_QUESTIONS = {
    "done": ("goal",),
    "failed": ("goal",),
    "pending": ("goal",),
    "running": ("goal",),
    "holds": ("goal", "mutex"),
    "free": ("mutex",),
    "working": ("sensor",),
    "served": ("percept",),
    "uses": ("percept", "sensor"),
    "reading": ("sensor",),
    "sees": ("color",),
    "found": ("object",),
    "range": ("object",),
    "decided": ("task", "action"),
    "belief": ("state",),
}


def _is_momentary(tree: Any) -> bool:
    if isinstance(tree, list) and tree[0] in ("not", "and", "or"):
        return any(map(_is_momentary, tree[1:]))
    return not (isinstance(tree, list) and tree[0] in AHEAD)


class Vocabulary:
    """It reads the config as it is when asked, so tables can be added to that meanwhile."""

    def __init__(
        self, config: Mapping[str, Any], goals: Collection[str] | None, closed: bool = False
    ) -> None:
        self._config = config
        self._goals = goals  # None where any name will do.
        self._closed = closed  # No goal can be added later, so a name in quotes is checked too.
        self._defined: dict[str, Typed | None] = {}  # None while it is being parsed.
        self._local: Mapping[str, Typed] = {}
        self._states: Collection[str] = ()

    def formula(
        self,
        kind: str,
        default: object = REQUIRED,
        banned: tuple[str, ...] = TEMPORAL,
        states: Collection[str] = (),
        local: Mapping[str, Typed] | None = None,
    ) -> Any:
        """A parameter. A task's `states` have beliefs; `local` names come before the robot's."""

        def check(value: object) -> object:
            if isinstance(value, bool) and kind in (TRUTH, ANYTHING):
                return value
            if not isinstance(value, str):
                if kind in (TRUTH, TEXT):
                    raise refusal("a formula in quotes", value)
                rule: Any = number()
                return rule.check(value)
            self._states, self._local = states, local or {}
            try:
                tree = self._parse(value, kind, banned)[0]
                if not banned and _is_momentary(tree):
                    raise ValueError(
                        "has a part that holds or fails at the first tick. Write always(...)"
                    )
                return {"text": value, "tree": tree}
            except FormulaError as error:
                raise ValueError(f"has an error at {error}") from error
            finally:
                self._states, self._local = (), {}

        return declare(default, check)

    def description(self) -> Any:
        """A parameter that is a formula over what a camera reports of one object."""
        cameras = [s for s in self._config["sensors"].values() if s["kind"] == "camera"]
        kinds = {name: NUMBER for camera in cameras for name in camera.get("features", ())}
        kinds["color"] = TEXT

        def resolve(name: str, arguments: Arguments) -> Typed:
            if arguments is None and name in self._known("color"):
                return ["==", ["fact", "feature", "color"], name], TRUTH
            if name not in kinds or arguments is not None:
                hint = suggest(name, [*kinds, *self._known("color")])
                raise ValueError(f'no camera reports "{name}". {hint}')
            return ["fact", "feature", name], kinds[name]

        def check(value: Any) -> object:
            rule: Any = text()
            try:
                tree = parse_as(rule.check(value), TRUTH, resolve, TEMPORAL)[0]
            except FormulaError as error:
                raise ValueError(f"has an error at {error}") from error
            for term in terms_of(tree):
                if isinstance(term, str):
                    self._refer("color", term)
            return {"text": value, "tree": tree}

        return declare(REQUIRED, check)

    @property
    def goals(self) -> Collection[str] | None:
        return self._goals

    def check_unused(self, name: str) -> None:
        if not name.isidentifier() or name in (*KEYWORDS, *_QUESTIONS, *self._values()):
            raise ValueError(f'"{name}" cannot be defined: it is taken, or is not one plain word')

    def check_definition(self, name: str) -> None:
        self.check_unused(name)
        self._definition(name)

    def _parse(self, written: str, kind: str, banned: tuple[str, ...]) -> Typed:
        def resolve(name: str, arguments: Arguments) -> Typed:
            typed = self._resolve(name, arguments)
            if any(isinstance(t, list) and t[0] in banned for t in terms_of(typed[0])):
                raise ValueError(f'"{name}" looks over time, which only a monitor can do here')
            if banned and ["fact", "stopped"] in terms_of(typed[0]):
                raise ValueError(
                    "goals rest while the robot is stopped, so only a monitor sees that"
                )
            return typed

        locate = partial(look_up, self._config.get("places", {}))
        return parse_as(written, kind, resolve, banned, locate)

    def _definition(self, name: str) -> Typed:
        if name not in self._defined:
            if list(self._defined.values()).count(None) > 8:
                raise ValueError("definitions can build on each other at most 8 deep")
            self._defined[name] = None
            try:
                self._defined[name] = self._parse(self._config["define"][name], ANYTHING, ())
            except FormulaError as error:
                raise ValueError(f'the definition of "{name}" has an error at {error}') from error
        if (typed := self._defined[name]) is None:
            raise ValueError(f'"{name}" is defined in terms of itself')
        return typed

    def _values(self) -> dict[str, Typed]:
        values: dict[str, Typed] = {
            "time": (["fact", "time"], NUMBER),
            "stopped": (["fact", "stopped"], TRUTH),
            "drive.speed": (["fact", "drive", "speed"], NUMBER),
            "drive.turn": (["fact", "drive", "turn"], NUMBER),
        }
        for name, percept in self._config["percepts"].items():
            own = {field: _TYPES[word] for field, word in percept.get("fields", {}).items()}
            built_in = _FIELDS.get(percept.get("extends", percept["kind"]), {})
            for field, kind in (built_in | own).items():
                values[f"{name}.{field}"] = (["fact", "percept", name, field], kind)
        if "pose" in self._config["percepts"]:
            values["stuck"] = (["fact", "stuck"], TRUTH)
        for name in self._config.get("chronicles", ()):
            values[name] = (["fact", "chronicle", name], TRUTH)
        return values | dict(self._local)

    def _resolve(self, name: str, arguments: Arguments) -> Typed:
        defined = self._config.get("define", ())
        if arguments is None and (name in self._local or name not in _QUESTIONS):
            if name in (values := self._values()):
                return values[name]
            if name in defined:
                return self._definition(name)
            raise ValueError(f'there is no "{name}". {suggest(name, [*values, *defined])}')
        if name not in _QUESTIONS:
            raise ValueError(f'there is no question "{name}". {suggest(name, _QUESTIONS)}')
        wanted, given = _QUESTIONS[name], list(arguments or ())
        index = []
        if name == "reading" and len(given) == 2 and given[1][0].isdecimal():
            index = [int(given.pop()[0][:9])]
        if len(given) != len(wanted):
            raise ValueError(f"write it as {name}({', '.join(wanted)})")
        words = [word for word, _ in given]
        for what, (word, quoted) in zip(wanted, given, strict=True):
            if what == "goal" and "/" in word and word not in (self._goals or ()):
                raise ValueError(f'there is no goal "{word}". A formula cannot ask about a step')
            if what != "goal" or self._closed or not (quoted or self._goals is None):
                self._refer(what, word, words[0])
        if index and index[0] >= (size := reading_size(self._config["sensors"][words[0]]) or 1e9):
            raise ValueError(f"a reading of {words[0]} has the numbers 0 to {size - 1}")
        head = ["state", name] if name in ("done", "failed", "pending") else [name]
        kind = NUMBER if name in ("reading", "range", "belief") else TRUTH
        return ["fact", *head, *words, *index], kind

    def _refer(self, what: str, word: str, task: str = "") -> None:
        if word not in (known := self._known(what, task)):
            raise ValueError(f'there is no {what} "{word}". {suggest(word, known)}')

    def _known(self, what: str, task: str = "") -> Collection[str]:
        config = self._config
        if what == "color":
            sensors = config["sensors"].values() if "blobs" in config["percepts"] else ()
            return {color for sensor in sensors for color in sensor.get("colors", ())}
        if what == "action":
            return list(config["tasks"][task]["actions"])
        if what in ("goal", "state"):
            return self._states if what == "state" else self._goals or ()
        return list(config.get("mutexes" if what == "mutex" else what + "s", ()))
