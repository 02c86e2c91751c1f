"""Visit places together with other robots, which settle by auction who goes where."""

from onboard import Behavior, Robot
from onboard.behavior import requests_of
from onboard.behaviors import built_in
from onboard.behaviors.errand import SHUN_MS, Errand, HandBack
from onboard.behaviors.go_to import WAIT, GoTo
from onboard.behaviors.inspect import check_place
from onboard.behaviors.step_aside import StepAside, spot_aside
from onboard.geometry import wrap
from onboard.parameters import (
    check_numbers,
    check_options,
    declare,
    integer,
    label,
    number,
    parameters_of,
    point,
    refusal,
    text,
)
from onboard.team.jobs import MOST_BEFORE
from onboard.team.policies import POLICIES, QUICKEST
from onboard.team.rules import rule_at
from onboard.team.stances import PASSING
from onboard.team.team import MOST_ROBOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.team.jobs import Job
    from onboard.team.ledger import Task

MAX_PLACES, MAX_RULES = 250, 16
_TRIES = 3  # At one place, before it leaves that place to the others for good.
_LOOK_MS = 500  # Between looks at the job as a whole.
_HOPELESS_MS = 10_000  # For which nobody at hand can go on, before it fails.
_POSTED = 25  # Places in a tick.


def _check_places(value: object) -> "list[dict[str, Any]]":
    if not isinstance(value, (list, tuple)) or len(value) > MAX_PLACES:
        raise refusal(f"a list of at most {MAX_PLACES} places, such as [[0, 0], [2, 1]]", value)
    places: list[dict[str, Any]] = []
    try:
        for given in value:
            own = dict(given) if isinstance(given, dict) else given
            after = own.pop("after", ()) if isinstance(own, dict) else ()
            place = check_place(own)
            if (place["visits"] or 1) > MOST_ROBOTS:
                raise ValueError(f"visits must be at most {MOST_ROBOTS}, one for each robot")
            if not isinstance(after, (list, tuple)) or len(after) > MOST_BEFORE:
                raise ValueError(f"after must be a list of at most {MOST_BEFORE} places")
            if after:
                place["after"] = [_earlier(each, places) for each in after]
            places.append(place)
    except ValueError as error:
        raise ValueError(f"has a bad place: {error}") from None
    return places


def _earlier(value: "Any", places: "Sequence[dict[str, Any]]") -> "tuple[float, ...]":
    is_point = isinstance(value, (list, tuple)) and len(value) == 2
    at = check_numbers(value, "x", "y") if is_point else ()
    if not any(place["at"] == at for place in places):
        raise ValueError(f"after {refusal('a list of places that are listed before it', value)}")
    return at


def _check_steps(value: object) -> object:
    if not value:
        return ()
    return parameters_of(built_in("sequence"))["steps"].check(value)


RULE = {
    "at": point(),
    "radius": number(1.0, least=0.01),
    "most": integer(1, least=1),
    "longest": number(None, above=0),
    "enter": declare((), _check_steps),
    "leave": declare((), _check_steps),
}


def _check_rules(value: object) -> "list[dict[str, Any]]":
    if not isinstance(value, (list, tuple)) or len(value) > MAX_RULES:
        raise refusal(f"a list of at most {MAX_RULES} tables", value)
    try:
        return [check_options(rule, RULE) for rule in value]
    except ValueError as error:
        raise ValueError(f"has a bad rule: {error}") from None


def _named(task: "Task") -> str:
    return f"[{task.at[0]:.10g}, {task.at[1]:.10g}]"


class Share(Behavior):
    percepts = GoTo.percepts
    places: "Sequence[dict[str, Any]]" = declare((), _check_places)
    rules: "Sequence[dict[str, Any]]" = declare((), _check_rules)
    policy = text(QUICKEST, among=POLICIES)
    job: "str | None" = label(None)
    dwell = number(0.0, least=0)
    visits = integer(1, least=1, most=MOST_ROBOTS)
    tolerance = number(0.2, above=0)
    wait = number(WAIT, least=0)
    lease = number(30.0, above=0)

    def setup(self, robot: Robot) -> None:
        requests: Any = requests_of(self)
        self._goal, name = requests.goal, self.job or requests.goal.name
        self.work: Job = requests.host.capability("jobs").job_for(name, self._goal, self.policy)
        self._began_ms = self._look_ms = self._hope_ms = robot.now_ms
        self._given, self._asides = len(self.places), 0
        self._stay = (-1, 0)  # The shared place that it works in, and since when.
        self._lack: str | None = None
        if self.work is None:
            self.fail(f'another goal is at the job "{name}"')
        elif not self.places and not self.work.jobs.team:
            self.fail('it needs "places", or a team that has some')

    def done(self, robot: Robot) -> bool:
        job = self.work
        job.attend(self.rules)
        if self.rules:
            self._time_stay(robot)
        task = job.bidder.held()
        if len(job.posted) < len(self.places):
            for place in self.places[len(job.posted) :][:_POSTED]:
                self._post(place)
            job.bidder.is_stirred = True
            return False
        if not job.ledger.open and job.ledger.tasks:
            job.bidder.tend_rules({})
            return not job.ledger.open
        if task is not None or self._goal.prerequisites:
            if not self._goal.prerequisites:
                self.require([Errand, HandBack], share=self, task=task)
            self._hope_ms = robot.now_ms
        elif robot.now_ms >= self._look_ms and job.bidder.mode == PASSING:
            self._look_ms = robot.now_ms + _LOOK_MS
            job.delay_ms = max(0, job.delay_ms - _LOOK_MS // 4)
            self._take_stock(robot)
            self._make_way(robot)
        return False

    def bid(self, robot: Robot) -> "float | None":
        if not self.work.ledger.tasks:
            return self.abstain("waiting for places from the team")
        if self.work.bidder.mode != PASSING:
            return self.abstain("bidding for a place")
        return self.abstain(self._lack or "waiting for a place that it may visit")

    def hand_back(self, why: str) -> None:
        job, task = self.work, self.work.bidder.held()
        if task is not None:
            tries = job.tries[task.key] = job.tries.get(task.key, 0) + 1
            job.bidder.release("returned", why, SHUN_MS, is_final=tries >= _TRIES)

    def _time_stay(self, robot: Robot) -> None:
        """One that has had its time in a shared place gets no task there until it has been out."""
        bidder, (rule, since_ms) = self.work.bidder, self._stay
        task, inside = bidder.held(), rule_at(self.rules, (robot.pose.x, robot.pose.y))
        is_using = task is not None and task.is_visit and rule_at(self.rules, task.at) == inside
        if inside != rule:
            self._stay, bidder.overstayed = (inside if is_using else -1, robot.now_ms), -1
            return
        longest = self.rules[rule]["longest"] if rule >= 0 else None
        if longest and robot.now_ms - since_ms > 1000 * longest:
            bidder.overstayed = rule
            if is_using:
                self.hand_back(f"it may stay there for only {longest:g} s")

    def _post(self, place: "dict[str, Any]") -> None:
        """Robots that list one spot mean one task, unless it is added after that is done."""
        ledger, posted = self.work.ledger, self.work.posted
        key = ledger.spot(place["at"]) + (0,)
        is_added = len(posted) >= self._given
        while key in posted or (is_added and key in ledger.tasks and not ledger.tasks[key].left):
            key = key[:2] + (key[2] + 1,)
        after: list[int] = []
        for at in place.get("after", ()):
            spot = ledger.spot(at)
            after += [other for other in posted if other[:2] == spot][-1]
        dwell = self.dwell if place["dwell"] is None else place["dwell"]
        heading = [round(1000 * wrap(place["heading"]))] if "heading" in place else []
        terms = [place["visits"] or self.visits, round(1000 * dwell), heading, after]
        if ledger.note(key, terms, self._began_ms + round(1000 * place["time"])):
            ledger.stress(ledger.tasks[key])
        posted.append(key)

    def _take_stock(self, robot: Robot) -> None:
        """Say so, if the robots at hand can do no more. Fail if more robots are not the cure."""
        job, bidder = self.work, self.work.bidder
        tasks = sorted((t for t in job.ledger.open if not bidder.awaited(t)), key=lambda t: t.key)
        short = [task for task in tasks if not bidder.able(task)]
        is_shut = any(not task.is_visit for task in short)
        if not short or (len(short) < len(tasks) and not is_shut) or bidder.is_anyone_busy():
            self._lack, self._hope_ms = None, robot.now_ms
            return
        missed = [task for task in short if task.quitters]
        task, count = (missed or short)[0], len(bidder.rivals) + 1
        lack = f"{_named(task)} needs {task.terms[0]} different robots, and {count} "
        lack += "takes part" if count == 1 else "take part"
        if missed:
            lack = "no robot that is left could reach " + ", ".join(map(_named, missed[:5]))
        if lack != self._lack:
            job.tell("waiting", task, bidder.id, lack)
        self._lack = lack
        if not job.jobs.team or (missed and robot.now_ms - self._hope_ms > _HOPELESS_MS):
            self.fail(lack)

    def _make_way(self, robot: Robot) -> None:
        spot = spot_aside(robot, self, self._asides + 1)
        if spot is not None:
            self._asides += 1
            self.require([StepAside, Behavior], share=self, at=spot)
