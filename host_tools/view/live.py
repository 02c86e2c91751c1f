"""A robot on a link. One thread calls `step`, and the page's threads leave orders for it."""

import threading
import time
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from host_tools.config.place_names import places_for, robot_file_for, save_place
from host_tools.config.place_table import look_up
from host_tools.files import InputError
from host_tools.link.bidder import LeaseLost
from host_tools.link.client import Client, Refused
from host_tools.link.odd_replies import ODDITY, not_understood
from host_tools.link.port import LinkError
from host_tools.view.driving import Keys
from host_tools.view.fetching import Fetcher, Pauses
from host_tools.view.picture import Fields, Picture

_PRIORITY = 10  # Of a click: above goals that have none, and below the keys.
_PATIENCE, _CHECK, _RETRY = 2.0, 1.0, 5.0  # Seconds: for an order's turn; between pings; refusals.
_MOST_WAITING = 8
_FARTHEST = 1e8  # Metres.
_NO_LINK = "there is no link to the robot"


def _numbers(order: Fields, key: str, count: int, most: float = _FARTHEST) -> list[float]:
    values = order.get(key)
    values = values if isinstance(values, list) else []
    if len(values) == count and all(type(v) in (int, float) and abs(v) <= most for v in values):
        return [round(float(value), 3) for value in values]
    raise InputError(f'"{key}" must be {count} numbers, none beyond {most:g}')


def _text(order: Fields, key: str) -> str:
    if not isinstance(text := order.get(key), str) or not text.isprintable() or not text:
        raise InputError(f'"{key}" must be printable text')
    return text


class Live:
    def __init__(self, client: Client, baud: int, robot_file: Path | None = None) -> None:
        self._client, self._given_file = client, robot_file
        self._picture = Picture()
        self._fetcher = Fetcher(client, self._picture, baud)
        self._stream = client.follow()
        self.keys = Keys(client)
        self._orders: deque[tuple[Fields, Future[str]]] = deque()
        self._stopping = threading.Event()  # Set until the robot has taken the stop.
        self._outage: str | None = None
        self._heard = time.monotonic()
        self._chores: dict[Pauses, float] = {self._follow_config(): 0.0}  # With when each is due.
        self._running: tuple[str | None, str | None] | None = None  # The boot and digest shown.
        self._is_loading = True
        self._errand: tuple[str, list[float]] | None = None  # The last click's goal and target.

    def frame(self, ms: int) -> dict[str, Any]:
        return self._picture.frame() | {
            "outage": self._outage,
            "age": time.monotonic() - self._heard,
            "stopping": self._stopping.is_set(),
            "loading": self._is_loading,
            "target": self._errand and self._errand[1],
        }

    def cells(self, name: str) -> bytes | None:
        layers = (self._picture.map, self._picture.zones)
        return next((each.cells for each in layers if each and each.shape["name"] == name), None)

    def obey(self, order: Fields) -> str:
        """Only a stop outlasts an outage: nothing else may happen long after it was asked for."""
        if order.get("do") == "stop":
            self._stopping.set()
            self.keys.release()
            return ""
        if self._outage and order.get("do") != "name":
            raise InputError(_NO_LINK)
        if order.get("do") == "drive":
            if not self.keys.hold(_text(order, "press"), *_numbers(order, "keys", 2, 1)):
                raise InputError("driving has ended. Press the key again")
            return ""
        if len(self._orders) >= _MOST_WAITING:
            raise InputError("too many commands are waiting")
        answer: Future[str] = Future()
        self._orders.append((order, answer))
        try:
            return answer.result(_PATIENCE)
        except TimeoutError:
            if answer.cancel():
                raise InputError("the robot does not answer, so nothing was sent") from None
            return answer.result()

    def step(self) -> None:
        """At most one request, the most urgent. So a stop waits for one small reply at most."""
        try:
            if self._stopping.is_set():
                self._stop()
            elif self._orders:
                self._carry_out(*self._orders.popleft())
            elif not self._outage:
                self.keys.renew()
                if not self._stopping.is_set():
                    self._do_a_chore()
        except (Refused, LeaseLost) as error:
            self._note(str(error))
        except LinkError as error:
            self._lose(str(error))
        except ODDITY as error:
            self.keys.release()
            self._doubt(error)
        if not self._stopping.is_set() or self._outage:
            try:
                self._listen()
            except Refused:
                raise
            except ODDITY as error:  # The page has the stop button, so it must stay up.
                self._stream = self._client.follow()  # The error may have ended the last.
                self._doubt(error)

    def _stop(self) -> None:
        while self._orders:  # One of them may be a resume.
            if (answer := self._orders.popleft()[1]).set_running_or_notify_cancel():
                answer.set_exception(InputError("the stop came first"))
        self._client.call("stop")
        self._stopping.clear()

    def _listen(self) -> None:
        message = next(self._stream)
        if message is None:
            return
        self._picture.take(message)
        if message["topic"] != "link":
            self._heard = time.monotonic()
        if message["topic"] == "link" and message["state"] == "lost":
            self._lose(message["reason"])
        elif message["topic"] in ("link", "state"):
            self._outage = None
        elif message["topic"] == "goal" and self._errand and message["state"] != "pending":
            self._errand = None if self._errand[0] == message["goal"] else self._errand

    def _lose(self, reason: str | None) -> None:
        self._outage = reason or _NO_LINK
        self.keys.release()

    def _note(self, text: str) -> None:
        picture = self._picture
        ms = picture.state["ms"] if picture.state else 0
        picture.take({"topic": "order", "ms": ms, "verb": "drive or stop", "refused": text})

    def _doubt(self, error: Exception) -> None:
        picture, text = self._picture, not_understood(error)
        if all(told != text for _, told in picture.decisions):  # It may come ten times a second.
            picture.tell(picture.state["ms"] if picture.state else 0, text)

    def _do_a_chore(self) -> None:
        chore = min(self._chores, key=self._chores.__getitem__)
        if (now := time.monotonic()) < self._chores[chore]:
            return
        try:
            self._chores[chore] = now + next(chore)
        except (LinkError, *ODDITY) as error:
            # That ends the generator. What an older robot cannot give is done without.
            del self._chores[chore]
            if "no command" not in str(error) or not self._chores:
                pause = 0.0 if isinstance(error, LinkError) else _RETRY
                self._chores = {self._follow_config(): now + pause}
            if isinstance(error, LinkError):
                raise
            if not isinstance(error, InputError):
                self._doubt(error)

    def _follow_config(self) -> Pauses:
        picture, own, is_fetching = self._picture, next(iter(self._chores)), False
        while True:
            digest = self._client.call("ping")["digest"]
            if (running := (self._client.boot, digest)) != self._running:
                self._is_loading, self._chores, is_fetching = True, {own: 0.0}, False
                self.keys.forget()
                if self._running is None or self._running[0] != running[0]:
                    self._errand = None
                if self._running is None or self._running[1] != digest:
                    yield 0.0
                    picture.configure((yield from self._fetcher.config(digest)) if digest else {})
                self._running = running
            self._is_loading = False
            if digest and not is_fetching:
                is_fetching, spec = True, picture.config.get("map") or {}
                self._chores[self._fetcher.sights()] = 0.0
                if "team" in picture.config:
                    self._chores[self._fetcher.teammates()] = 0.0
                if spec.get("width") and not spec.get("cells"):
                    self._chores[self._fetcher.drawn_map()] = 0.0
            picture.places = places_for(picture.config, self._given_file)
            yield _CHECK

    def _carry_out(self, order: Fields, answer: Future[str]) -> None:
        if not answer.set_running_or_notify_cancel():
            return
        try:
            answer.set_result(self._answer(order))
        except InputError as error:
            answer.set_exception(error)
        except LinkError as error:
            answer.set_exception(InputError(f"{error}. The command may or may not have arrived"))
            raise
        except ODDITY as error:
            answer.set_exception(InputError(f"{not_understood(error)} It may have obeyed"))

    def _answer(self, order: Fields) -> str:
        match order.get("do"):
            case "resume":
                self._client.call("resume")
                return "Resumed."
            case "cancel":
                self._client.call("cancel", name=(name := _text(order, "name")))
                return f"Canceled {name}."
            case "go" | "pose" | "name" if self._is_loading:
                raise InputError("the robot's config is still being read")
            case "go":
                return self._go(order)
            case "pose":
                self._client.call("place", pose=(pose := _numbers(order, "at", 3)))
                return "The pose is set." + self._warning(pose)
            case "name":
                return self._name(_text(order, "name"), _numbers(order, "at", 2))
        raise InputError("there is no such command")

    def _go(self, order: Fields) -> str:
        places = self._picture.places
        try:
            point = look_up(places, _text(order, "place")) if "place" in order else None
        except ValueError as error:
            raise InputError(str(error)) from error
        point = point or _numbers(order, "at", 2)
        arguments = {"at": point[:2]} | ({"heading": point[2]} if point[2:] else {})
        goal = {"do": ["go_to"], "priority": _PRIORITY, "arguments": arguments}
        earlier, self._errand = self._errand, (self._client.call("add", goal=goal)["name"], point)
        if earlier and earlier[0] != self._errand[0]:
            with suppress(Refused):  # It has just ended.
                self._client.call("cancel", name=earlier[0])
        where = order.get("place") or f"{point[0]:.2f}, {point[1]:.2f}"
        is_stopped = self._picture.state and self._picture.state["stopped"]
        return f"Sent to {where}{', once you resume' if is_stopped else ''}." + self._warning(point)

    def _name(self, name: str, point: list[float]) -> str:
        if (path := self._given_file or robot_file_for(self._picture.config)) is None:
            raise InputError("the robot's file is not known here. Start again with --robot FILE")
        save_place(path, name, point)
        self._picture.places = places_for(self._picture.config, path)
        return f"Saved {name} in {path}." + self._warning(point)

    def _warning(self, point: list[float]) -> str:
        layer = self._picture.map
        return " That is off the map." if layer and not layer.holds(point) else ""
