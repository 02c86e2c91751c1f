"""Packets between teammates: signed, and taken at most once. See docs/team-setup.md.

Robots share no clock, and a restart forgets every count. So a sender is believed only once it has
repeated a random number that this robot has just made up, and then only from that packet on.
"""

import json
from hashlib import sha256

from onboard.link.messages import to_json
from onboard.link.signing import Signer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Any

VERSION = 1
MOST_IDS, LARGEST_BODY = 32, 900  # As the controller's team has them, a floor below.
_HEAD, _TAIL = 19, 16  # Bytes before the payload, and of the signature after it.
LARGEST_PACKET = _HEAD + LARGEST_BODY + _TAIL
_BODY, _GREETING, _ASK, _PROOF = b"B", b"G", b"?", b"!"
_ENTRY = 10  # Bytes, in a greeting: ask or proof, a robot's id, and a nonce.
_GREETING_MS = 100  # Between two, so that nobody can make this robot fill the air.
_NONCE_MS = 5000
_WINDOW = 29  # Packets by which one may be overtaken. The mask stays a small integer on a board.
_LAST_NUMBER = (1 << 30) - 1
_DEEPEST = 8
_LARGEST_NUMBER = 1 << 64


def _is_plain(value: "Any", depth: int = 0) -> bool:
    """Whether a recording would give it back as it is."""
    if isinstance(value, dict):
        if not all(isinstance(key, str) for key in value):
            return False
        value = list(value) + list(value.values())
    if isinstance(value, list):
        return depth < _DEEPEST and all(_is_plain(item, depth + 1) for item in value)
    if isinstance(value, str):
        return not any(0xD800 <= ord(c) < 0xE000 for c in value)
    return value is None or bool(abs(value) <= _LARGEST_NUMBER)


class Wire:
    def __init__(
        self, name: str, own_id: int, key: "bytes | None", random: "Callable[[int], bytes]"
    ) -> None:
        self.counts: dict[str, int] = {}
        self.twin_ms: int | None = None  # When another robot with this id was last heard.
        self._id, self._random = own_id, random
        self._prefix = bytes([VERSION]) + sha256(name.encode()).digest()[:4]
        self._signer = Signer(Signer(key or b"").sign(b"outbid team " + name.encode()))
        self._session, self._number = random(8), 0
        self._trusted: dict[int, tuple[bytes, int, int]] = {}  # Session, newest, mask of the seen.
        self._nonces: dict[int, tuple[bytes, int]] = {}  # That each must repeat, and until when.
        self._entries: list[bytes] = []  # For the next greeting.
        self._greeted_ms = -_GREETING_MS

    def count(self, what: str) -> None:
        self.counts[what] = self.counts.get(what, 0) + 1

    def pack(self, body: "Mapping[str, Any]") -> "bytes | None":
        payload = to_json(body)
        if len(payload) > LARGEST_BODY:
            self.count("too_large")
            return None
        self.count("sent")
        return self._packet(_BODY, payload)

    def greeting(self, now_ms: int) -> "bytes | None":
        """The questions and proofs that are due."""
        if not self._entries or now_ms - self._greeted_ms < _GREETING_MS:
            return None
        entries, self._entries, self._greeted_ms = self._entries, [], now_ms
        return self._packet(_GREETING, b"".join(entries))

    def _packet(self, kind: bytes, payload: bytes) -> bytes:
        if self._number == _LAST_NUMBER:
            self._session, self._number = self._random(8), 0
        self._number += 1
        origin = bytes([self._id]) + self._session + self._number.to_bytes(4, "big")
        return self._signer.signed(self._prefix + kind + origin + payload)

    def unpack(self, packet: bytes, now_ms: int) -> "tuple[int, dict[str, Any]] | None":
        """The sender and the body, if it holds one that is sound and new."""
        try:
            heard = self._open(packet, now_ms)
        except ValueError as error:
            self.count(str(error))
            return None
        if heard:
            self.count("heard")
        return heard

    def _open(self, packet: bytes, now_ms: int) -> "tuple[int, dict[str, Any]] | None":
        if not _HEAD + _TAIL <= len(packet) <= LARGEST_PACKET:
            raise ValueError("malformed")
        if packet[:5] != self._prefix:
            raise ValueError("other_team" if packet[0] == VERSION else "other_version")
        if self._signer.verified(packet) is None:
            raise ValueError("forged")
        kind, sender, session, payload = packet[5:6], packet[6], packet[7:15], packet[_HEAD:-_TAIL]
        number = int.from_bytes(packet[15:_HEAD], "big")
        if sender >= MOST_IDS or kind not in (_BODY, _GREETING):
            raise ValueError("malformed")
        if session == self._session:
            return None  # Some radios echo.
        is_known = sender in self._trusted and self._trusted[sender][0] == session
        if is_known:
            self._take_once(sender, number)
        if kind == _GREETING:
            if self._is_proven(sender, payload, now_ms) and not is_known:
                self._trusted[sender] = (session, number, (1 << _WINDOW) - 1)
                del self._nonces[sender]
            elif not is_known:
                self._ask(sender, now_ms)
            return None
        if not is_known:
            self._ask(sender, now_ms)
            raise ValueError("unproven")
        if sender == self._id:
            self.twin_ms = now_ms
            raise ValueError("same_id")
        try:
            body = json.loads(payload.decode())
        except (ValueError, RuntimeError):  # The second is for nesting that is too deep.
            body = None
        if not (isinstance(body, dict) and isinstance(body.get("kind"), str) and _is_plain(body)):
            raise ValueError("malformed")
        return sender, body

    def _take_once(self, sender: int, number: int) -> None:
        session, newest, seen = self._trusted[sender]
        behind = newest - number
        if behind < 0:
            kept = seen & ((1 << max(0, _WINDOW + behind)) - 1)
            self._trusted[sender] = (session, number, kept << min(-behind, _WINDOW) | 1)
        elif behind < _WINDOW and not seen >> behind & 1:
            self._trusted[sender] = (session, newest, seen | 1 << behind)
        else:
            raise ValueError("replayed")

    def _is_proven(self, sender: int, greeting: bytes, now_ms: int) -> bool:
        """Also answers the sender's question, believed or not: one side has to go first."""
        entries = [greeting[i : i + _ENTRY] for i in range(0, len(greeting) - _ENTRY + 1, _ENTRY)]
        own = bytes([self._id])
        for entry in entries:
            if entry[:2] == _ASK + own:
                self._say(_PROOF, sender, entry[2:])
        nonce, until_ms = self._nonces.get(sender, (b"", now_ms))
        return now_ms < until_ms and _PROOF + own + nonce in entries

    def _ask(self, sender: int, now_ms: int) -> None:
        if sender not in self._nonces or now_ms >= self._nonces[sender][1]:
            self._nonces[sender] = (self._random(8), now_ms + _NONCE_MS)
        self._say(_ASK, sender, self._nonces[sender][0])

    def _say(self, verb: bytes, other: int, nonce: bytes) -> None:
        entry = verb + bytes([other]) + nonce
        if entry not in self._entries and len(self._entries) < LARGEST_BODY // _ENTRY:
            self._entries.append(entry)
