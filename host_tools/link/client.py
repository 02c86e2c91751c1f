"""A session with a robot. Commands are retried until they are answered, and take effect once."""

import json
import secrets
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, Self

from firmware.keys import VARIABLE
from host_tools.config.origin import Shift, as_written, fix_givers
from host_tools.files import InputError
from host_tools.link.port import LinkError, Port
from host_tools.link.translation import PLACING, command_for, message_from
from onboard.link import messages
from onboard.link.frames import MAX_BODY, Decoder
from onboard.link.messages import pack, to_json, unpack, verified
from onboard.link.signing import Signer

_POLL = 0.02  # Seconds.
_RETRY = 0.25
_KEEP_ALIVE = 1.0
_LONGEST_TICK = 0.25
# Even after a reboot.
_REPEATABLE = ("ping", "status", "goals", "read", "watch", "begin", "stop", "report")


class Refused(InputError):
    """The robot understood a command, and will not do it."""


class Rebooted(LinkError):
    """The robot has restarted, so it may or may not have obeyed the last command."""


class _Unmendable(LinkError):
    """Trying again would not help."""


class Client:
    def __init__(self, port: Port, key: bytes | None = None, patience: float = 3.0) -> None:
        self.port = port
        self.patience = patience  # Seconds of silence before a command fails.
        self.boot: str | None = None
        self.float_bits: int | None = None  # An older robot does not say.
        self.origin: list[int] | None = None  # Where the robot's zero is, if it has been moved.
        self._digest: str | None = None
        self.layout: dict[str, Any] | None = None  # That config, once it has been needed.
        self._key = Signer(key) if key else None
        self._robot: str | None = None
        self._name = secrets.token_hex(8)
        self._sequence = self._published = 0
        self._signer: Signer | None = None
        self._greeted = self._is_open = False
        self._decoder = Decoder()
        self._noise = 0  # Bytes heard during a handshake.
        self._bodies: deque[bytes] = deque()
        self._telemetry: deque[dict[str, Any]] = deque(maxlen=10_000)
        self._last_ms = 0
        self._room = 0  # Bytes that the robot can take between two ticks, if it has a limit.

    def __enter__(self) -> Self:
        if not self._is_open:
            self._open()  # A port that is wrong from the start is not waited for.
        try:
            self.call("ping")
        except BaseException:
            self.port.close()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self.port.close()

    def _open(self) -> None:
        self._greeted = self._is_open = False
        self.port.open()
        self._is_open = True

    def call(self, op: str, data: bytes = b"", /, **fields: Any) -> dict[str, Any]:
        """The reply's fields, with any raw bytes under "data". Points are the user's, both ways."""
        if op in PLACING and self.float_bits == 32:
            self.call("ping")  # Another host may have flashed another origin.
        if self.origin and op in PLACING:
            fields = command_for(self._shift(), fields)
        if self.origin and op == "report" and self._is_gps(fields["name"]):
            fields["values"] = Shift(self.origin).fix(fields["values"])
        reply = self._ask(op, data, fields)
        if op in ("ping", "status"):
            self.float_bits, self.origin = reply.get("float_bits"), reply.get("origin")
            if reply.get("digest") != self._digest:
                self._digest, self.layout = reply.get("digest"), None
        if not self.origin:
            return reply
        if op == "sense" and reply["reading"] and self._is_gps(fields["name"]):
            reply["reading"] = Shift(self.origin, back=True).fix(reply["reading"])
        return message_from(Shift(self.origin, back=True), reply)

    def _running(self) -> dict[str, Any]:
        if self.layout is None:
            self.layout = json.loads(self.read_image() or b'{"sensors":{},"percepts":{}}')
        return self.layout

    @property
    def robot(self) -> str | None:
        """Its lasting identity, once it has answered."""
        return self._robot

    def _shift(self) -> Shift:
        config = self._running()
        shift = Shift(self.origin or (0, 0))
        shift.know(config)
        return shift

    def _is_gps(self, sensor: str) -> bool:
        return sensor in fix_givers(self._running())

    def _ask(self, op: str, data: bytes, fields: dict[str, Any]) -> dict[str, Any]:
        payload = to_json({"op": op, **fields}) + (data and b"\n" + data)
        if len(payload) > MAX_BODY - 32:
            raise InputError(
                f"this command has {len(payload)} bytes, over the limit of {MAX_BODY - 32}"
            )
        self._sequence += 1
        deadline = time.monotonic() + self.patience + self.port.seconds_for(2 * len(payload))
        boot, nonce, trouble = self.boot, secrets.token_hex(8), None
        while time.monotonic() < deadline:
            try:
                if not self._is_open:
                    self._open()
                trouble = None
                if not self._greeted and not self._greet(nonce):
                    continue
                if boot not in (None, self.boot) and op not in _REPEATABLE:
                    raise Rebooted(f"the robot on {self.port.name} has restarted")
                if (
                    reply := self._exchange(payload, _RETRY / 3 if op == "bid" else _RETRY)
                ) is not None:
                    if "error" in reply:
                        raise Refused(f"the robot refused: {reply['error']}")
                    return reply
            except (Rebooted, _Unmendable):
                raise
            except OSError as error:
                trouble, self._is_open, nonce = error, False, secrets.token_hex(8)
                time.sleep(0.1)
        if trouble is not None:
            raise LinkError(f"the link to {self.port.name} was lost: {trouble}")
        self._greeted = False
        if self._noise and self.boot is None:
            raise LinkError(
                f"{self.port.name} sends data, but not Outbid's. Check the port and --baud"
            )
        raise LinkError(
            f"the robot on {self.port.name} does not answer. Is it on, and running Outbid?"
        )

    def _listen(self, seconds: float) -> Iterator[bytes]:
        """Frames for a while. Telemetry among them is put aside."""
        until = time.monotonic() + seconds
        while self._bodies or time.monotonic() < until:
            if not self._bodies:
                data = self.port.read(_POLL)
                self._noise += len(data)
                self._bodies.extend(self._decoder.feed(data))
            elif (body := self._bodies.popleft())[:1] != messages.TELEMETRY:
                yield body
            elif self._greeted and (message := unpack(verified(body, self._signer) or b"")):
                self._keep(*message[:2])
                yield b""

    def _keep(self, number: int, message: dict[str, Any]) -> None:
        missed = (number - self._published - 1) & 0x3FFFFFFF
        if missed < 0x20000000 and "topic" in message and "ms" in message:  # Else it is an old one.
            if missed:
                self._telemetry.append({"topic": "dropped", "ms": message["ms"], "count": missed})
            self._published, self._last_ms = number, message["ms"]
            if self.origin:
                message = message_from(Shift(self.origin, back=True), message)
            self._telemetry.append(message)

    def _greet(self, nonce: str) -> bool:
        hello = {"protocol": messages.PROTOCOL, "client": self._name, "nonce": nonce}
        self.port.write(pack(messages.HELLO, 0, to_json(hello)))
        for body in self._listen(_RETRY + self.port.seconds_for(512)):
            welcome = (unpack(body) or (0, {}, b""))[1]
            if body[:1] == messages.WELCOME and welcome.get("nonce") == nonce:
                self._accept(welcome, nonce)
                return True
        return False

    def _accept(self, welcome: dict[str, Any], nonce: str) -> None:
        where, challenge = f"the robot on {self.port.name}", welcome.get("challenge")
        if (protocol := welcome.get("protocol")) != messages.PROTOCOL:
            raise _Unmendable(
                f"{where} speaks protocol {protocol}, not {messages.PROTOCOL}. Upgrade the older"
            )
        if self._robot not in (None, welcome.get("robot")):
            raise _Unmendable(f"{where} is not the one that was there before")
        if challenge and self._key is None:
            raise _Unmendable(f"{where} needs a key. Give --key-file, or set {VARIABLE}")
        if self._key is not None and not challenge:
            raise _Unmendable(f"{where} has no key, so it cannot prove itself. Leave yours out")
        self._signer = self._key and self._key.for_session(self._name, nonce, str(challenge))
        self._robot, self.boot = welcome.get("robot"), welcome.get("boot")
        self._greeted, self._published = True, 0
        room = welcome.get("room")
        self._room = max(room, 64) if isinstance(room, int) else 0

    def _exchange(self, payload: bytes, wait: float) -> dict[str, Any] | None:
        frame = pack(messages.COMMAND, self._sequence, payload, self._signer)
        piece = self._room or len(frame)
        for start in range(0, len(frame), piece):
            if start:
                time.sleep(_LONGEST_TICK)
            self.port.write(frame[start : start + piece])
        for body in self._listen(wait + self.port.seconds_for(len(frame))):
            signed = body[:1] == messages.REPLY
            message = unpack((verified(body, self._signer) or b"") if signed else body)
            if message is None or message[0] != self._sequence:
                continue
            if signed:
                return message[1] | ({"data": message[2]} if message[2] else {})
            if body[:1] == messages.REFUSAL:
                self._greeted = False
                if message[1].get("error") == messages.WRONG_KEY:
                    raise _Unmendable(f"the robot on {self.port.name} does not accept this key")
                return None
        return None

    def follow(self, topics: Sequence[str] = ()) -> Iterator[dict[str, Any] | None]:
        """Telemetry for ever. Outages are told as "link" messages, and None is a pause."""
        renew_at, lost, boot = 0.0, False, self.boot
        while True:
            try:
                if time.monotonic() >= renew_at:
                    if self.float_bits == 32:
                        self.call("ping")  # A flash may have changed the origin.
                    self.call("watch", topics=list(topics))
                    renew_at = time.monotonic() + _KEEP_ALIVE
                    if lost or boot != self.boot:
                        yield self._news("back" if boot == self.boot else "restarted", None)
                    lost, boot = False, self.boot
                if not self._telemetry:
                    next(self._listen(_POLL), None)
            except _Unmendable:
                raise
            except OSError as error:
                renew_at = 0.0
                if not lost:
                    yield self._news("lost", str(error))
                lost = True
            yield self._telemetry.popleft() if self._telemetry else None

    def _news(self, state: str, reason: str | None) -> dict[str, Any]:
        return {"topic": "link", "ms": self._last_ms, "state": state, "reason": reason}

    def read_config(self) -> bytes | None:
        """The image of the running config, in the user's coordinates."""
        image = self.read_image()
        if image is None or not self.origin:
            return image
        return json.dumps(as_written(json.loads(image)), ensure_ascii=False).encode()

    def read_image(self) -> bytes | None:
        """The same, as the robot has it."""
        digest, image = self.call("ping")["digest"], bytearray()
        while digest and (page := self.call("read", digest=digest, offset=len(image)).get("data")):
            image += page
        return bytes(image) or None
