"""The one interface that built-in and users' behaviors are written against."""

from onboard.parameters import check_options, name_of, parameters_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Container, Mapping, Sequence
    from typing import Any, ClassVar, Protocol

    from onboard.robot import Robot

    Bid = float | Sequence[float | None] | None
    Option = tuple[type["Behavior"], Mapping[str, Any]]  # A behavior and its arguments.
    Kinds = type["Behavior"] | Sequence[type["Behavior"]]

    class Host(Protocol):
        """Whoever runs behaviors."""

        has_news: bool

        def tell(self, topic: str, goal: Any, **fields: object) -> None: ...

        @property
        def capability(self) -> Callable[[str], Any]: ...


class Behavior:
    """Subclass it, name what it needs, and override what it does. See docs/behaviors.md."""

    mutexes: "ClassVar[Sequence[str]]" = ()
    percepts: "ClassVar[Sequence[str]]" = ()
    distances: "ClassVar[Sequence[str]]" = ()  # The state variables that bid() reports on.
    counters: "ClassVar[Sequence[tuple[str, float]]]" = ()  # (name, scale), reported after them.

    def __init__(self, **arguments: "Any") -> None:
        for name, value in check_arguments(type(self), arguments).items():
            setattr(self, name, value)
        self._outbid = Requests()  # One name, so that subclasses have all the others.

    def setup(self, robot: "Robot") -> None:
        """Called once, when a goal links this behavior and its percepts are ready."""

    def done(self, robot: "Robot") -> bool:
        """Whether the goal is met. Asked at every tick, whoever holds the mutexes."""
        return False

    def bid(self, robot: "Robot") -> "Bid":
        """One value per distance and counter, None where unknown; a lone value needs no tuple."""
        return (None,) * (len(self.distances) + len(self.counters))

    def start(self, robot: "Robot") -> None:
        """Called each time it wins its mutexes."""

    def act(self, robot: "Robot") -> None:
        """Called at every tick while it holds them."""

    def stop(self, robot: "Robot", reason: str) -> None:
        """Called exactly once for each start."""

    def was_outbid(self) -> bool:
        """In stop(): whether it is stopped because a rival has won a mutex from it."""
        return self._outbid.was_outbid

    def abstain(self, reason: str) -> "float | None":
        """Return this from bid() to sit the auction out, and say why."""
        self._outbid.abstention = reason
        return None

    def fail(self, reason: str) -> None:
        """Give up. The goal tries its next behavior, or fails with this reason."""
        self._outbid.failure = str(reason)
        self._outbid.announce()

    def require(self, behavior: "Kinds", **arguments: "Any") -> None:
        """Post a prerequisite goal, and wait for it. Several are met in the order posted."""
        self._outbid.prerequisites.append(options_for(behavior, arguments))
        self._outbid.announce()

    def accompany(self, behavior: "Kinds", **arguments: "Any") -> None:
        """Post a co-requisite goal, which bids whenever this behavior is at work."""
        self._outbid.corequisites.append(options_for(behavior, arguments))
        self._outbid.announce()


class Requests:
    """What a behavior has asked of its goal."""

    goal: "Any"
    host: "Host | None" = None  # Both are set once it is linked.
    was_outbid = False
    note: "str | None" = None  # What it is doing, if "running" would mislead.

    def __init__(self) -> None:
        self.abstention = "it made no bid"
        self.failure: str | None = None
        self.prerequisites: list[list[Option]] = []
        self.corequisites: list[list[Option]] = []

    def announce(self) -> None:
        if self.host is not None:
            self.host.has_news = True


def requests_of(behavior: Behavior) -> Requests:
    """Raises AttributeError if its class has left out super().__init__."""
    return behavior._outbid


def is_abstract(kind: "type[Behavior]") -> bool:
    """It only posts goals, so it is met when its prerequisites are."""
    return not kind.mutexes and kind.act is Behavior.act and kind.done is Behavior.done


def lack_of(
    kind: "type[Behavior]", mutexes: "Container[str]", percepts: "Container[str]"
) -> "str | None":
    for what, wanted, had in (
        ("mutex", kind.mutexes, mutexes),
        ("percept", kind.percepts, percepts),
    ):
        for name in wanted:
            if name not in had:
                return f'{name_of(kind)} needs the {what} "{name}", which this robot lacks'
    return None


def check_arguments(kind: "type[Behavior]", arguments: "Mapping[str, Any]") -> "dict[str, Any]":
    """Every parameter's value, defaults included."""
    try:
        return check_options(arguments, parameters_of(kind))
    except ValueError as error:
        raise ValueError(f"{name_of(kind)}: {error}") from None


def options_for(behavior: "Kinds", arguments: "Mapping[str, Any]") -> "list[Option]":
    """Give each of a goal's behaviors the arguments that it takes."""
    kinds = [behavior] if isinstance(behavior, type) else behavior
    if not kinds or not all(isinstance(k, type) and issubclass(k, Behavior) for k in kinds):
        raise ValueError(f"a goal needs a Behavior class or a list of them, not {behavior!r}")
    options: list[Option] = []
    unused = set(arguments)
    for kind in kinds:
        own = {name: arguments[name] for name in parameters_of(kind) if name in arguments}
        options.append((kind, check_arguments(kind, own)))
        unused -= set(own)
    if unused:
        raise ValueError(f'{name_of(kinds[0])} has no parameter "{min(unused)}"')
    return options
