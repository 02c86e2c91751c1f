"""A change of config: receive, verify, stop, try, then keep it or go back.

Nothing is stored until the trial has passed and the host has confirmed it. So a config that fails,
or a power cut meanwhile, costs neither the running config nor the one before it.
"""

from onboard.events import describe
from onboard.service.slots import digest_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping
    from typing import Any

    from onboard.loop import Chore
    from onboard.service.service import Service
    from onboard.service.slots import Slot

_ABANDONED_MS = 60_000  # An upload that has been silent this long is dropped.
_CONFIRM_MS = 10_000
UNCONFIRMED = "the host did not confirm it"  # Released hosts go by these very words.
_CHANGING = "the config is being changed"


class Flashing:
    def __init__(self, service: "Service", largest: int) -> None:
        self.phase = "idle"  # Or receiving, verifying, stopping, trial, passed, saving, testing.
        self.digest: str | None = None  # Of the image in hand, or the last one.
        self.outcome: str | None = None  # Of the last one: kept, refused or reverted.
        self.reason: str | None = None
        self.image = b""
        self._service = service
        self._largest = largest
        self._chunks: list[bytes] = []
        self._size = self._received = self._heard_ms = 0
        self._failure: str | None = None
        self._lost: list[str] = []  # Why goals did not carry over.

    def report(self) -> "dict[str, Any]":
        return {
            "phase": self.phase,
            "digest": self.digest,
            "outcome": self.outcome,
            "reason": self.reason,
        }

    def is_busy(self) -> bool:
        return self.phase not in ("idle", "receiving")

    def _enter(self, phase: str) -> None:
        self.phase = phase
        self._service.controller.events.emit("flash", **self.report())

    def _claim(self, digest: str) -> None:
        if self.is_busy():
            raise ValueError("another config is being tried or tested. Wait for that to end")
        self.digest, self.outcome, self.reason = digest, None, None
        self._chunks, self._received = [], 0

    def begin(self, digest: str, size: int) -> int:
        """Returns how much has arrived: an interrupted upload goes on where it stopped."""
        if size > self._largest:
            raise ValueError(f"the config has {size} bytes, and this robot takes {self._largest}")
        if (self.phase, self.digest, self._size) != ("receiving", digest, size):
            self._claim(digest)
            self._size = size
            self._enter("receiving")
        self._heard_ms = self._service.now_ms
        return self._received

    def _expect(self, phase: str, digest: str) -> None:
        if (self.phase, self.digest) != (phase, digest):
            raise ValueError("this flash was overtaken by another, or timed out. Flash again")

    def take(self, digest: str, offset: int, data: bytes) -> int:
        self._expect("receiving", digest)
        if data and offset == self._received and offset + len(data) <= self._size:
            self._chunks.append(data)
            self._received += len(data)
        self._heard_ms = self._service.now_ms
        return self._received

    def commit(self, digest: str, trial: float) -> None:
        self._expect("receiving", digest)
        self.image, self._chunks = b"".join(self._chunks), []
        self._start(None, trial)

    def lend(self, digest: str) -> bytes:
        """Hand the upload over to a test. No flash can begin until that calls `finish`."""
        self._expect("receiving", digest)
        image, self._chunks = b"".join(self._chunks), []
        self._enter("testing")
        return image

    def roll_back(self, trial: float) -> None:
        slot = self._service.slots.spare()
        if self._service.slots.running is None or not slot.generation:
            raise ValueError("there is no earlier config to go back to")
        image = slot.read(0, slot.length)
        self._claim(digest_of(image))
        self.image = image
        self._start(slot, trial)

    def _start(self, slot: "Slot | None", trial: float) -> None:
        self._enter("verifying")
        self._service.add_chore(self._change(slot, round(trial * 1000)))

    def confirm(self, digest: str) -> None:
        self._expect("passed", digest)
        self._enter("saving")

    def watch(self, events: "Iterable[Mapping[str, Any]]") -> None:
        if self.phase == "receiving" and self._service.now_ms - self._heard_ms > _ABANDONED_MS:
            self.finish("refused", "the upload was abandoned")
        for event in events:
            if event["topic"] == "order" and event["verb"] == "add" and self.phase == "trial":
                self._lost.append(f"a goal did not carry over: {event['refused']}")
            if event["topic"] == "set_aside" and event["bug"] and event["behavior"] != "remote":
                self.fail(event["reason"])
            if event["topic"] == "raised" and event["kind"] == "percept":
                self.fail(f"{event['name']} raised {event['error']}")

    def fail(self, reason: str) -> None:
        if self.phase in ("trial", "passed") and self._failure is None:
            self._failure = reason

    def finish(self, outcome: str, reason: "str | None") -> None:
        self.outcome, self.reason, self.image, self._chunks = outcome, reason, b"", []
        self._enter("idle")

    def _change(self, slot: "Slot | None", trial_ms: int) -> "Chore":
        service = self._service
        try:
            if digest_of(self.image) != self.digest:
                raise ValueError("the config did not arrive whole")
            yield True
            new = service.launcher.prepare(self.image)
            yield True
            if service.machine.is_roomy:  # Else whatever this would find ends the trial.
                from onboard.service.rehearsal import rehearse

                yield from rehearse(new)
        except Exception as error:
            self.finish("refused", str(error) if isinstance(error, ValueError) else describe(error))
            return
        self._enter("stopping")
        yield from self._come_to_rest()
        before, blind = service.controller, service.controller.perception.blind_spots()
        code = service.launcher.setup.library  # Their files may be what has changed.
        old_goals, own = (
            before.agenda.unfinished(),
            [goal.name for goal in before.own_goals if goal in before.agenda.goals],
        )
        self._failure, self._lost = None, []
        carried = before.agenda.unfinished(before.own_goals)
        del before
        service.launcher.launch(new, carried)
        del new, carried
        self._enter("trial")
        yield from self._try(trial_ms, blind)
        if self._failure is None:
            try:
                saving = service.slots.promote(slot) if slot else service.slots.save(self.image)
                yield from service.keeper.at_rest(saving)
                self.finish("kept", "; ".join(self._lost)[:400] or None)
                return
            except (OSError, MemoryError) as error:
                self._failure = "it could not be stored: " + describe(error)
        self._enter("stopping")
        yield from self._come_to_rest()
        done = [
            goal.name
            for goal in service.controller.agenda.goals
            if goal.state == "done" and goal not in service.controller.own_goals
        ]
        for goal in old_goals:
            goal["after"] = [name for name in goal["after"] if name not in done]
        service.launcher.relaunch([goal for goal in old_goals if goal["name"] not in done], code)
        yield True
        service.controller.own_goals = [g for g in service.controller.agenda.goals if g.name in own]
        self.finish("reverted", self._failure)

    def _come_to_rest(self) -> "Chore":
        """The next config must be launched at once, before the old one can move again."""
        self._service.hold(_CHANGING)
        yield from self._service.come_to_rest()
        self._service.release(_CHANGING)

    def _try(self, trial_ms: int, blind_before: "Mapping[str, str]") -> "Chore":
        service = self._service
        began_ms, ticks = service.now_ms, 0
        while not self._has_failed() and (service.now_ms - began_ms < trial_ms or ticks < 3):
            ticks += 1
            yield True
        for percept, reason in sorted(service.controller.perception.blind_spots().items()):
            if percept not in blind_before and service.slots.running is not None:
                self.fail(reason)
        if service.loop.overruns > max(5, ticks // 2):
            self.fail("the robot cannot keep up with this rate")
        if self._failure is None:
            self._enter("passed")
        passed_ms = service.now_ms
        while self.phase == "passed" and not self._has_failed():
            if service.now_ms - passed_ms > _CONFIRM_MS:
                self.fail(UNCONFIRMED)
            yield True

    def _has_failed(self) -> bool:
        if self._service.launcher.problem is not None:
            self.fail(self._service.launcher.problem)
        for mutex, error in sorted(self._service.loop.broken.items()):
            self.fail(f"the driver of {mutex} reports: {error}")
        return self._failure is not None
