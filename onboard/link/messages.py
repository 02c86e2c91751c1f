"""What a frame holds: a kind, a sequence number, JSON, and with a key a signature."""

import json

from onboard.link.frames import encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.link.signing import Signer

PROTOCOL = 1
HELLO, WELCOME, REFUSAL = b"H", b"W", b"X"  # Never signed.
COMMAND, REPLY, TELEMETRY = b"C", b"R", b"T"
NO_SESSION, WRONG_KEY = "no session", "wrong key"
SHORTEST_KEY = 16


def to_json(fields: "Mapping[str, Any]") -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


def pack(kind: bytes, sequence: int, payload: bytes, signer: "Signer | None" = None) -> bytes:
    body = kind + sequence.to_bytes(4, "big") + payload
    return encode(signer.signed(body) if signer else body)


def verified(body: bytes, signer: "Signer | None") -> "bytes | None":
    return signer.verified(body) if signer else body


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
