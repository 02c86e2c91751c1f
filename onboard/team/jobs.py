"""The jobs that this robot shares. Each outlasts its goal, so that others learn how it ended."""

from onboard.capability import Capability
from onboard.geometry import apart
from onboard.team.bidder import ROLL_CALL_MS, Bidder
from onboard.team.ledger import Ledger, checksum
from onboard.team.pace import Pace
from onboard.team.stances import AWAY, BIDDING, GOING
from onboard.team.team import MOST_ROBOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.controller import Controller
    from onboard.team.ledger import Key, Point, Task
    from onboard.team.team import Team

MOST_BEFORE = 4  # Predecessors of one place, so that it fits in a message.
_MOST_ENDED = 8  # Jobs that are remembered after their goals.
_PAUSED_MS = 1000  # Without a word from its goal.
_MEASURING_MS = 2000  # That it waits for the lengths of paths.
_UNMEASURED, _NO_WAY = 1.5, 10  # Times the straight line. A way that is shut may open.
_GRAIN = 0.25  # Metres. Starts are rounded to it, so that their paths are measured once.


def _are_whole(values: "Any", *lengths: int) -> bool:
    is_list = isinstance(values, list) and (not lengths or len(values) in lengths)
    return is_list and all(type(value) is int and abs(value) <= 10**15 for value in values)


def _is_sound(body: "Mapping[str, Any]") -> bool:
    version, mode, key, score, offer_ms, spot, inside = body["stance"]
    numbers = [body[name] for name in ("job", "run", "count", "sum")]
    for task, (visits, dwell, heading, after), wait_ms, visitors, quitters in body["rows"]:
        if not (
            _are_whole(task, 3)
            and _are_whole([visits, dwell, wait_ms, visitors, quitters])
            and _are_whole(heading, 0, 1)
            and _are_whole(after, *range(0, 3 * MOST_BEFORE + 1, 3))
            and 0 < visits <= MOST_ROBOTS
            and min(dwell, wait_ms, visitors, quitters) >= 0
            and not (visitors | quitters) >> MOST_ROBOTS
        ):
            return False
    return (
        _are_whole(numbers + [version, mode, score, offer_ms, inside])
        and AWAY <= mode <= GOING
        and _are_whole(key, 3 * (mode >= BIDDING))
        and _are_whole(spot, 2)
        and _are_whole(body["seen"])
        and all(isinstance(row[1], list) for row in body["rows"])
    )


class Job:
    def __init__(self, jobs: "Jobs", goal: "Any", policy: str, run: int) -> None:
        self.jobs, self.goal, self.run = jobs, goal, run
        self.attended_ms = jobs.robot.now_ms
        self.delay_ms = 0  # For which its other goals have lately kept it from this job.
        self.tries: dict[Key, int] = {}
        self.metres: dict[Key, float] = {}  # As last measured.
        self._asked: tuple[Point, int] | None = None  # From where, and since when.
        self.restart(policy, run)

    def restart(self, policy: str, run: int) -> None:
        self.ledger = Ledger(self.jobs.controller.config.get("origin", (0, 0)))
        self.bidder = Bidder(self.jobs.id, self.ledger, policy, self._predict, self.tell)
        self.run, self.tries = run, {}
        self.posted: list[Key] = []  # This robot's own places, in its goal's order.

    def attend(self, rules: "Sequence[Mapping[str, Any]]") -> None:
        """Its goal calls this at every tick."""
        self.attended_ms = self.jobs.robot.now_ms
        if self.bidder.mode == AWAY:
            self.bidder.join(self.attended_ms, ROLL_CALL_MS if self.jobs.team else 0, rules)

    def tell(
        self, state: str, task: "Task", robot: int, why: str, bids: "Sequence[Any]" = ()
    ) -> None:
        fields = {"place": list(task.at), "state": state, "robot": robot, "bids": list(bids)}
        self.jobs.controller.events.emit("task", goal=self.goal.name, why=why, **fields)

    def _predict(self, tasks: "Sequence[Task]") -> "list[float] | None":
        robot = self.jobs.robot
        here = (robot.pose.x, robot.pose.y)
        if self._asked is None or robot.now_ms - self._asked[1] > 2 * _MEASURING_MS:
            start = (round(here[0] / _GRAIN) * _GRAIN, round(here[1] / _GRAIN) * _GRAIN)
            self._asked = (start, robot.now_ms)
        start, since_ms = self._asked
        ways = [robot.map.distance_between(start, t.at) if robot.map else 0.0 for t in tasks]
        if None in ways and robot.now_ms - since_ms < _MEASURING_MS:
            return None
        self._asked, self.metres, times = None, {}, []
        for i, task in enumerate(tasks):
            line, way = apart(here, task.at), ways[i]
            metres = (
                _UNMEASURED * line if way is None else max(line, min(way, _NO_WAY * (line + 1)))
            )
            self.metres[task.key] = metres
            seconds = self.jobs.pace.seconds(metres, abs(robot.pose.bearing_to(task.at)))
            times.append(seconds + (task.terms[1] + self.delay_ms) / 1000)
        return times


class Jobs(Capability):
    def __init__(self, controller: "Controller") -> None:
        self.controller, self.robot = controller, controller.robot
        self.team: Team | None = None
        self.id = 0
        self.pace = Pace(self.robot.max_speed, self.robot.max_turn)
        self._jobs: dict[int, Job] = {}
        if controller.config.get("team"):
            self.team = team = controller.capability("team")
            self.id = team.id
            team.listen("share", self._hear)

    def job_for(self, name: str, goal: "Any", policy: str) -> "Job | None":
        """None if another goal has it. A new goal does a job that has ended over again."""
        number = checksum([ord(letter) for letter in name])
        old = job = self._jobs.get(number)
        if old is not None and old.goal is not goal:
            if old.goal.behavior is not None:
                return None
            old.bidder.leave("its goal has ended")
            if old.ledger.open and old.bidder.rivals:
                old.goal, old.posted = goal, []
                old.bidder.adopt(policy)
            else:
                job = None
        if job is None:
            ended = [(j.attended_ms, n) for n, j in self._jobs.items() if j.goal.behavior is None]
            if len(ended) >= _MOST_ENDED:
                del self._jobs[min(ended)[1]]
            run = 0 if old is None else old.run + 1
            job = self._jobs[number] = Job(self, goal, policy, run)
        return job

    def _hear(self, sender: int, body: "Mapping[str, Any]") -> None:
        try:
            is_sound = _is_sound(body)
        except (LookupError, TypeError, ValueError):
            is_sound = False
        if not is_sound:
            raise ValueError("this message about a shared job is malformed")
        job = self._jobs.get(body["job"])
        if job is not None and body["run"] > job.run and job.goal.behavior is not None:
            job.bidder.leave("the team has begun the job again")
            job.restart(job.bidder.policy, body["run"])
        if job is not None and body["run"] == job.run:
            job.bidder.hear(sender, body, self.robot.now_ms)

    def think(self) -> None:
        now_ms, pose = self.robot.now_ms, self.robot.pose
        for number in sorted(self._jobs):
            job = self._jobs[number]
            if job.goal.behavior is None or now_ms - job.attended_ms > _PAUSED_MS:
                job.bidder.leave("its goal is no longer at work")
            job.bidder.step(now_ms, (pose.x, pose.y))
            body = job.bidder.say(now_ms) if self.team else None
            if self.team and body:
                self.team.send("share", job=number, run=job.run, **body)
