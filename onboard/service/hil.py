"""Hardware in the loop: a second controller, whose devices are the host's simulator.

It is never given a real device. The robot's own controller stays in place meanwhile, on hold, so
there is nothing to restore but its freedom to move.
"""

import gc

from onboard.arbitration.goal import MET, PENDING
from onboard.catalog import assemble
from onboard.events import describe
from onboard.link.messages import to_json
from onboard.loop import Loop
from onboard.parameters import check_options, declare, flag, integer, text
from onboard.service.mailbox import Mailbox, deliver
from onboard.service.slots import digest_of
from onboard.service.telemetry import Sampler, goal_row

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.link.server import Answer
    from onboard.loop import Chore
    from onboard.service.launcher import Setup
    from onboard.service.service import Service

_ABANDONED_MS = 5000
_TESTING = "a hardware-in-the-loop test is running"
_ROOM = 6000  # Bytes of messages in one reply.
_ANYTHING = declare(None)
_STEP = {
    "op": text(),
    "elapsed_us": integer(None, least=0, most=10**9),  # In lock-step, it asks for one tick.
    "readings": _ANYTHING,
    "ages": _ANYTHING,
    "orders": _ANYTHING,
    "sample": flag(False),
    "goals_from": integer(None, least=0),
    "figures": flag(False),
    "end": flag(False),
}


def begin_test(service: "Service", digest: str, real_time: bool, client: str) -> "Test":
    image = service.flashing.lend(digest)
    try:
        if digest_of(image) != digest:
            raise ValueError("the config did not arrive whole")
        service.test = Test(
            service, service.launcher.prepare(image, None, "test"), real_time, client
        )
    except Exception as error:
        cause = str(error) if isinstance(error, ValueError) else describe(error)
        service.flashing.finish("reverted", cause)
        raise ValueError(cause) from None
    service.hold(_TESTING)
    return service.test


class Test:
    def __init__(self, service: "Service", setup: "Setup", real_time: bool, client: str) -> None:
        self.client = client
        self.chores: list[Chore] = []
        self._service = service
        self._real_time = real_time
        pending = [goal for goal in service.controller.agenda.goals if goal.state == PENDING]
        self._interrupts = any(goal.cause != MET for goal in pending)
        self._mailboxes = {name: Mailbox() for name in setup.config["sensors"]}
        controller = assemble(setup.config, setup.library)
        self.loop = Loop(controller, service.machine.clock, self._mailboxes, {})
        self._sampler = Sampler()
        self._sampling = self._started = self._busy = False
        self._heard_ms = service.now_ms
        self._due_us: int | None = None
        self._messages: list[dict[str, Any]] = []
        self._ticks = self._total_us = 0

    def take(self, fields: "Mapping[str, Any]") -> "Answer":
        step = check_options(fields, _STEP)
        self._heard_ms, self._busy = self._service.now_ms, True
        try:
            deliver(self._mailboxes, step["readings"] or {}, step["ages"] or {})
            self.loop.orders += step["orders"] or ()
        except (KeyError, TypeError, AttributeError):
            raise ValueError("these readings or orders do not fit the config under test") from None
        if step["elapsed_us"] is not None:
            self._due_us, self._started, self._sampling = step["elapsed_us"], True, step["sample"]
        if step["end"]:
            self._end("the test is over")
        return lambda: self._report(step)

    def step(self) -> None:
        if self._service.now_ms - self._heard_ms > _ABANDONED_MS:
            self._end("the host went silent during a test")
        elif self._started if self._real_time else self._due_us is not None:
            try:
                self._tick()
            except Exception as error:
                self._end("the controller raised " + describe(error))

    def _tick(self) -> None:
        loop = self.loop
        loop.step(None if self._real_time and self._ticks else self._due_us)
        self._due_us = None
        self._ticks += 1
        self._total_us += loop.tick_us
        if not self._real_time and loop.tick_us > loop.controller.period_us:
            loop.overruns += 1
        self._messages += loop.controller.events.drain()
        if self._sampling and len(self._messages) < 8:
            self._messages += self._sampler.sample(loop, lambda topic: True)

    def wait(self) -> None:
        loop = self.loop
        loop.chores = self.chores
        if self._real_time and self._started:
            loop.wait()
        else:
            loop.do_chores()
            self._service.machine.clock.sleep_us(0 if self._busy else 100)
        self.chores, self._busy = loop.chores, False

    def _report(self, step: "Mapping[str, Any]") -> "dict[str, Any]":
        loop, controller = self.loop, self.loop.controller
        commands = {name: values for name, values in controller.commands.items() if values}
        report: dict[str, Any] = {"ms": controller.events.now_ms, "commands": commands}
        if step["goals_from"] is not None:
            goals = controller.agenda.goals[step["goals_from"] : step["goals_from"] + 8]
            report["goals"] = [goal_row(controller, goal) for goal in goals]
        elif step["figures"]:
            gc.collect()
            free = getattr(gc, "mem_free", None)
            report["figures"] = {
                "tick_us": self._total_us // max(1, self._ticks),
                "worst_tick_us": loop.worst_tick_us,
                "overruns": loop.overruns,
                "free_memory": free and free(),
            }
        elif self._messages:
            report["messages"], room = [], _ROOM
            while self._messages:
                size = len(to_json(self._messages[0]))
                if size > room and report["messages"]:
                    report["more"] = True
                    break
                room -= size
                message = self._messages.pop(0)
                report["messages"] += [message] if size <= _ROOM else []
        return report

    def _end(self, reason: str) -> None:
        service = self._service
        if service.test is not self:
            return
        service.test = None
        self.loop.halt(reason)
        service.flashing.finish("reverted", reason)
        if self._interrupts:
            service.loop.orders.append(("stop", "a test interrupted its goals"))
        service.release(_TESTING)
