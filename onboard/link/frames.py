"""Frames: delimited, checksummed and bounded, so that a reader recovers from any noise."""

from binascii import crc32

MAX_BODY = 8192
_END, _ESCAPE = b"\xc0", b"\xdb"
# 0x03 is escaped too, because on a MicroPython console it raises KeyboardInterrupt.
_ESCAPES = ((_ESCAPE, b"\xdb\xdd"), (_END, b"\xdb\xdc"), (b"\x03", b"\xdb\xde"))
_LONGEST = 2 * (MAX_BODY + 4)


def encode(body: bytes) -> bytes:
    if len(body) > MAX_BODY:
        raise ValueError(f"a message of {len(body)} bytes is over the limit of {MAX_BODY}")
    data = body + crc32(body).to_bytes(4, "big")
    for plain, escaped in _ESCAPES:
        data = data.replace(plain, escaped)
    return _END + data + _END  # The first ends whatever noise came before.


class Decoder:
    def __init__(self) -> None:
        self.errors = 0
        self._partial = b""

    def feed(self, data: bytes) -> "list[bytes]":
        """The bodies of the sound frames that these bytes complete."""
        pieces = (self._partial + data).split(_END)
        self._partial = pieces.pop()
        if len(self._partial) > _LONGEST:
            self._partial = b""
            self.errors += 1
        bodies = []
        for piece in pieces:
            if len(piece) > 4:
                for plain, escaped in reversed(_ESCAPES):
                    piece = piece.replace(escaped, plain)
                body = piece[:-4]
                if 0 < len(body) <= MAX_BODY and crc32(body) == int.from_bytes(piece[-4:], "big"):
                    bodies.append(body)
                else:
                    self.errors += 1
        return bodies
