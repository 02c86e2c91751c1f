"""What `share` does with a task that it has won: carries it out, or hands it back."""

from onboard import Behavior, Robot
from onboard.behavior import requests_of
from onboard.behaviors import built_in
from onboard.behaviors.inspect import Visit
from onboard.geometry import apart
from onboard.parameters import declare
from onboard.team.rules import rule_at, steps_of
from onboard.team.stances import GOING, HOLDING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.behaviors.share import Share
    from onboard.team.ledger import Task

SHUN_MS = 10_000  # For which it does not bid on a place that it has handed back.
_HEADWAY = 0.5  # Metres that renew its lease.
_SLOWEST = 8  # Times as long as it should take, beyond the lease: it is going round in circles.
_KEPT_MS = 1000  # Without the motor, after which it counts as not having set off.


class Errand(Behavior):
    """One task that the robot has won. It ends as soon as the robot no longer holds that task."""

    share: "Share" = declare(None)
    task: "Task" = declare(None)

    def setup(self, robot: Robot) -> None:
        self._job, self._has_begun = self.share.work, False
        self._offer_ms = self._job.bidder.offer_ms
        self._spot = (robot.pose.x, robot.pose.y)
        self._metres = self._job.metres.get(self.task.key)
        self._radians = abs(robot.pose.bearing_to(self.task.at))
        self._rule = rule_at(self.share.rules, self.task.at)
        self._worked_ms = self._kept_ms = self._still_ms = 0
        self._last_ms = robot.now_ms

    def done(self, robot: Robot) -> bool:
        bidder = self._job.bidder
        if bidder.held() is self.task and self._has_begun:
            self._watch(robot, robot.now_ms - self._last_ms)
        elif bidder.held() is self.task and not bidder.awaited(self.task):
            self._begin()
        self._last_ms = robot.now_ms
        return bidder.held() is not self.task

    def _begin(self) -> None:
        self._has_begun, share, task = True, self.share, self.task
        if task.is_visit:
            _, dwell_ms, heading, _ = task.terms
            self.require(
                Visit,
                at=task.at,
                tolerance=share.tolerance,
                dwell=dwell_ms / 1000,
                heading=heading[0] / 1000 if heading else None,
                wait=share.wait,
            )
        elif self._rule < 0:
            self.fail("this robot has no rule for that place")
        elif steps_of(share.rules[self._rule], task.key[2]):
            self.require(built_in("sequence"), steps=steps_of(share.rules[self._rule], task.key[2]))

    def _watch(self, robot: Robot, ms: int) -> None:
        job, share, task, here = self._job, self.share, self.task, (robot.pose.x, robot.pose.y)
        if job.jobs.controller.standings.at_work(requests_of(self).goal):
            self._worked_ms, self._kept_ms, job.delay_ms = self._worked_ms + ms, 0, 0
            job.bidder.mode = GOING
        else:
            self._kept_ms += ms
            if self._kept_ms > _KEPT_MS:
                job.bidder.mode, job.delay_ms = HOLDING, job.delay_ms + ms
                way_ms = round(1000 * job.jobs.pace.seconds(apart(here, task.at), 0.0))
                offer_ms = max(self._offer_ms, way_ms + task.terms[1]) + self._kept_ms
                # In whole seconds, since each change is told. Other policies make no offers.
                job.bidder.offer_ms = self._offer_ms and offer_ms // 1000 * 1000
        self._still_ms += ms
        if apart(here, self._spot) > _HEADWAY:
            self._spot, self._still_ms = here, 0
        lease_ms = 1000 * share.lease + task.terms[1]
        is_late = 0 < _SLOWEST * self._offer_ms < self._worked_ms - lease_ms
        if self._kept_ms > lease_ms and len(job.bidder.able(task)) > 1:
            job.bidder.release("returned", "its other goals keep it from going", SHUN_MS)
        elif (self._still_ms > lease_ms or is_late) and not self._kept_ms:  # noqa: SIM102
            if task.is_visit and len(job.bidder.able(task)) > 1:
                share.hand_back("it is getting nowhere")

    def bid(self, robot: Robot) -> "Any":
        return () if self._has_begun else self.abstain("a place that comes first is being visited")

    def act(self, robot: Robot) -> None:
        if self._job.bidder.held() is self.task:
            if self._metres is not None and self.task.is_visit:
                seconds = (self._worked_ms - self.task.terms[1]) / 1000
                self._job.jobs.pace.learn(self._metres, self._radians, seconds)
            what = "closed" if self.task.is_closing else "opened"
            self._job.bidder.release(
                "done" if self.task.is_visit else what, "it got there", is_done=True
            )


class HandBack(Behavior):
    share: "Share" = declare(None)

    def setup(self, robot: Robot) -> None:
        self.share.hand_back(requests_of(self).goal.set_aside.get(0, "it failed").split(": ")[-1])
