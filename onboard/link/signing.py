"""Signatures on messages. Only a robot that has a key loads this."""

from hashlib import sha256

_SIGNATURE = 16  # Bytes.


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

    def signed(self, body: bytes) -> bytes:
        return body + self.sign(body)[:_SIGNATURE]

    def verified(self, body: bytes) -> "bytes | None":
        """The body without its signature, or None if that is wrong."""
        body, given = body[:-_SIGNATURE], body[-_SIGNATURE:]
        difference = len(given) ^ _SIGNATURE
        for ours, theirs in zip(self.sign(body), given):  # In constant time.
            difference |= ours ^ theirs
        return None if difference else body
