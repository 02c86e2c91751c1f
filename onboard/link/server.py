"""Sessions: the handshake, authentication, and commands that take effect once."""

from binascii import hexlify

from onboard.link.messages import (
    COMMAND,
    HELLO,
    NO_SESSION,
    PROTOCOL,
    REFUSAL,
    REPLY,
    WELCOME,
    WRONG_KEY,
    pack,
    to_json,
    unpack,
    verified,
)
from onboard.link.peer import Peer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Mapping
    from typing import Any

    from onboard.link.peer import Transport

    # Called after the tick, when orders have been obeyed. It may raise ValueError.
    Answer = Callable[[], Mapping[str, Any] | bytes]
    Handler = Callable[[Peer, dict[str, Any], bytes], Answer]

_MOST_PEERS = 8
_MOST_FRAMES = 8  # From one peer in one tick. A client retries what is dropped.
_REMEMBERED = 16  # Clients whose last reply is kept.
_SUBSCRIPTION_MS = 5000  # Telemetry ends this long after a peer's last command.
_READ_ONLY = ("ping", "status", "goals", "read", "watch", "sense", "map")  # Safe to run again.


class Server:
    def __init__(
        self, robot_id: str, key: "bytes | None", random: "Callable[[int], bytes]"
    ) -> None:
        self.peers: list[Peer] = []
        self.acceptors: list[Callable[[], Transport | None]] = []
        self.now_ms = 0
        self._random = random
        self._signer = None
        if key:
            from onboard.link.signing import Signer

            self._signer = Signer(key)
        self._identity = {"protocol": PROTOCOL, "robot": robot_id, "boot": self._fresh()}
        self._last: list[list[Any]] = []  # Client, sequence number and reply; the newest last.
        self._unanswered: list[tuple[Peer, list[Any], Answer]] = []

    def _fresh(self) -> str:
        return hexlify(self._random(12)).decode()

    def attach(self, transport: "Transport") -> None:
        if len(self.peers) >= _MOST_PEERS:  # Whoever comes to stop the robot must get in.
            spare = [peer for peer in self.peers if not peer.transport.baud]
            self._drop(min(spare, key=lambda peer: (peer.trusted, peer.heard_ms)))
        self.peers.append(Peer(transport, self.now_ms))

    def _drop(self, peer: Peer) -> None:
        self.peers.remove(peer)
        peer.transport.close()

    def close(self) -> None:
        while self.peers:
            self._drop(self.peers[0])

    def receive(self, now_ms: int, handle: "Handler") -> None:
        self.now_ms = now_ms
        for accept in self.acceptors:
            transport = accept()
            if transport is not None:
                self.attach(transport)
        for peer in list(self.peers):
            try:
                bodies = peer.receive()
            except OSError:
                self._drop(peer)
                continue
            for body in bodies[:_MOST_FRAMES]:
                if body[:1] == HELLO:
                    self._greet(peer, body)
                elif body[:1] == COMMAND:
                    self._command(peer, body, handle)
            if now_ms - peer.heard_ms > _SUBSCRIPTION_MS:
                peer.topics = None

    def _greet(self, peer: Peer, body: bytes) -> None:
        fields = (unpack(body) or (0, {}, b""))[1]
        client, nonce = fields.get("client"), fields.get("nonce")
        if not isinstance(client, str) or not isinstance(nonce, str):
            return
        if not 0 < len(client) <= 64 or len(nonce) > 64:
            return
        if (client, nonce) != (peer.client, peer.nonce):  # Else its welcome was lost.
            challenge = self._fresh()
            signer = self._signer and self._signer.for_session(client, nonce, challenge)
            peer.greet(client, nonce, challenge, signer)
        welcome: dict[str, Any] = {
            "nonce": nonce,
            "challenge": peer.challenge if self._signer else None,
        }
        if getattr(peer.transport, "room", 0):
            welcome["room"] = getattr(peer.transport, "room", 0)
        peer.reply(pack(WELCOME, 0, to_json(dict(self._identity, **welcome))))

    def _command(self, peer: Peer, body: bytes, handle: "Handler") -> None:
        sound = verified(body, peer.signer) if peer.client else None
        if sound is None:
            cause = WRONG_KEY if peer.client else NO_SESSION
            peer.reply(pack(REFUSAL, int.from_bytes(body[1:5], "big"), to_json({"error": cause})))
            return
        sequence, fields, data = unpack(sound) or (0, {}, b"")
        if not sequence or sequence < peer.sequence:
            return
        repeated, peer.sequence = sequence == peer.sequence, sequence
        if not repeated:
            peer.heard_ms, peer.trusted = self.now_ms, True
        record = [peer.client, sequence, None]
        if fields.get("op") not in _READ_ONLY:
            for last in self._last:
                if last[0] == peer.client and last[1] >= sequence:
                    if last[1] == sequence and last[2] is not None:
                        peer.reply(pack(REPLY, sequence, last[2], peer.signer))
                    return
            if repeated:  # Its reply is forgotten, and it must not run twice.
                return
            others = [last for last in self._last if last[0] != peer.client]
            self._last = others[1 - _REMEMBERED :] + [record]
        self._unanswered.append((peer, record, _guarded(handle, peer, fields, data)))

    def answer(self) -> None:
        while self._unanswered:
            peer, record, answer = self._unanswered.pop(0)
            try:
                reply = answer()
                record[2] = b"{}\n" + reply if isinstance(reply, bytes) else to_json(reply)
                frame = pack(REPLY, record[1], record[2], peer.signer)
            except (ValueError, MemoryError) as error:
                record[2] = to_json({"error": str(error)[:500]})
                frame = pack(REPLY, record[1], record[2], peer.signer)
            if peer.client == record[0]:
                peer.reply(frame)

    def wants(self, topic: str) -> bool:
        for peer in self.peers:  # noqa: SIM110 (a generator would take heap on every tick)
            if peer.wants(topic):
                return True
        return False

    def publish(self, telemetry: "Iterable[Mapping[str, Any]]", samples: bool = False) -> None:
        for message in telemetry:
            if self.wants(message["topic"]):
                payload = to_json(message)
                for peer in self.peers:
                    if peer.wants(message["topic"]):
                        peer.publish(payload, samples)

    def flush(self, elapsed_us: int) -> None:
        for peer in list(self.peers):
            try:
                peer.flush(elapsed_us)
            except OSError:
                self._drop(peer)


def _guarded(handle: "Handler", peer: Peer, fields: "dict[str, Any]", data: bytes) -> "Answer":
    try:
        return handle(peer, fields, data)
    except (ValueError, MemoryError) as error:
        refusal = {"error": str(error)[:500]}
        return lambda: refusal
