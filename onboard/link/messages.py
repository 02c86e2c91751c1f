"""What a frame holds: a kind, a sequence number, JSON, and with a key a signature."""

import json
from hashlib import sha256

from onboard.link.frames import encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

PROTOCOL = 1
HELLO, WELCOME, REFUSAL = b"H", b"W", b"X"  # Never signed.
COMMAND, REPLY, TELEMETRY = b"C", b"R", b"T"
NO_SESSION, WRONG_KEY = "no session", "wrong key"
SHORTEST_KEY = 16
_SIGNATURE = 16


class Signer:
    """HMAC-SHA256, which MicroPython does not have built in."""

    def __init__(self, key: bytes) -> None:
        block = sha256(key).digest() if len(key) > 64 else key
        block += bytes(64 - len(block))
        self._inner = bytes(byte ^ 0x36 for byte in block)
        self._outer = bytes(byte ^ 0x5C for byte in block)

    def sign(self, data: bytes) -> bytes:
        return sha256(self._outer + sha256(self._inner + data).digest()).digest()

    def for_session(self, client: str, nonce: str, challenge: str) -> "Signer":
        """Both sides add something fresh, so nothing from another session verifies in this one."""
        return Signer(self.sign(" ".join(["outbid", client, nonce, challenge]).encode()))


def to_json(fields: "Mapping[str, Any]") -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


def pack(kind: bytes, sequence: int, payload: bytes, signer: "Signer | None" = None) -> bytes:
    body = kind + sequence.to_bytes(4, "big") + payload
    return encode(body + signer.sign(body)[:_SIGNATURE] if signer else body)


def verified(body: bytes, signer: "Signer | None") -> "bytes | None":
    """The body without its signature, or None if that is wrong."""
    if signer is None:
        return body
    body, given = body[:-_SIGNATURE], body[-_SIGNATURE:]
    difference = len(given) ^ _SIGNATURE
    for ours, theirs in zip(signer.sign(body), given):  # In constant time.
        difference |= ours ^ theirs
    return None if difference else body


def unpack(body: bytes) -> "tuple[int, dict[str, Any], bytes] | None":
    """The sequence number, the fields, and the raw bytes that may follow them after a newline."""
    parts = body[5:].split(b"\n", 1)
    try:
        fields = json.loads(parts[0].decode())
    except (ValueError, RuntimeError):  # The second is for nesting that is too deep.
        return None
    if not isinstance(fields, dict):
        return None
    return int.from_bytes(body[1:5], "big"), fields, parts[1] if len(parts) > 1 else b""
