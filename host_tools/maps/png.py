"""Decodes PNG images of every color type and depth, and encodes gray ones."""

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_tools.maps.pixels import Pixels, check_size

MAGIC = b"\x89PNG\r\n\x1a\n"
_PALETTE = 3
_CHANNELS = {0: 1, 2: 3, _PALETTE: 1, 4: 2, 6: 4}
# Interlacing passes: first column, first row, and the steps between columns and between rows.
_ADAM7 = (
    (0, 0, 8, 8),
    (4, 0, 8, 8),
    (0, 4, 4, 8),
    (2, 0, 4, 4),
    (0, 2, 2, 4),
    (1, 0, 2, 2),
    (0, 1, 1, 2),
)


def encode_png(gray: NDArray[np.uint8]) -> bytes:
    height, width = gray.shape
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0),
        b"IDAT" + zlib.compress(np.pad(gray, ((0, 0), (1, 0))).tobytes(), 9),
        b"IEND",
    )
    return MAGIC + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def decode_png(data: bytes) -> Pixels:
    chunks = _chunks(data)
    if len(chunks.get(b"IHDR", b"")) != 13:
        raise ValueError("its header is missing")
    width, height, depth, color, _, _, interlaced = struct.unpack(">IIBBBBB", chunks[b"IHDR"])
    check_size(width, height)
    if color not in _CHANNELS or depth not in ((1, 2, 4, 8, 16) if color in (0, 3) else (8, 16)):
        raise ValueError(f"PNG has no color type {color} of depth {depth}")
    samples: NDArray[Any] = np.zeros(
        (height, width, _CHANNELS[color]), np.uint16 if depth == 16 else np.uint8
    )
    inflater, packed = zlib.decompressobj(), bytes(chunks.get(b"IDAT", b""))
    for x, y, dx, dy in _ADAM7 if interlaced else ((0, 0, 1, 1),):
        part = samples[y::dy, x::dx]
        if part.size:
            size = len(part) * (1 + (part[0].size * depth + 7) // 8)
            try:
                rows, packed = inflater.decompress(packed, size), inflater.unconsumed_tail
            except zlib.error as error:
                raise ValueError("its pixels are damaged") from error
            if len(rows) < size:
                raise ValueError("it is cut short")
            lines = np.frombuffer(rows, np.uint8).reshape(len(part), -1)
            lines = _unfilter(lines, max(1, _CHANNELS[color] * depth // 8))
            part[:] = _unpack(lines, depth)[:, : part[0].size].reshape(part.shape)
    del rows, lines, part
    if color == _PALETTE:
        samples, depth = _look_up(samples[:, :, 0], chunks), 8
    scale = np.float32(255 / (2**depth - 1))
    has_alpha = samples.shape[2] in (2, 4)
    gray = samples[:, :, : -1 if has_alpha else None].mean(axis=2, dtype=np.float32) * scale
    if has_alpha:
        return Pixels(gray, samples[:, :, -1] * scale)
    if len(key := chunks.get(b"tRNS", b"")) != 2 * samples.shape[2]:
        return Pixels(gray, None)
    # One color stands for transparent.
    return Pixels(gray, (samples != np.frombuffer(key, ">u2")).any(axis=2) * np.float32(255))


def _chunks(data: bytes) -> dict[bytes, bytearray]:
    chunks: dict[bytes, bytearray] = {}
    start = len(MAGIC)
    while b"IEND" not in chunks and start < len(data):
        end = start + 8 + int.from_bytes(data[start : start + 4])
        if end + 4 > len(data):
            raise ValueError("it is cut short")
        if zlib.crc32(data[start + 4 : end]) != int.from_bytes(data[end : end + 4]):
            raise ValueError("it is damaged: a checksum is wrong")
        chunks.setdefault(data[start + 4 : start + 8], bytearray()).extend(data[start + 8 : end])
        start = end + 4
    return chunks


def _unfilter(lines: NDArray[np.uint8], step: int) -> NDArray[np.uint8]:
    """A byte depends on its left and upper neighbors, so each diagonal is undone at once."""
    filters, body = lines[:, 0], lines[:, 1:]
    if not filters.any():
        return body
    if filters.max() > 4:
        raise ValueError("its pixels are damaged")
    height, width = len(body), body.shape[1] // step
    done = np.pad(body.reshape(height, width, step), ((1, 0), (1, 0), (0, 0)))
    for diagonal in range(height + width - 1):
        y = np.arange(max(0, diagonal - width + 1), min(height, diagonal + 1))
        x = diagonal - y
        left, up, corner = (done[at].astype(np.int16) for at in ((y + 1, x), (y, x + 1), (y, x)))
        to_left, to_up, to_corner = (
            abs(up - corner),
            abs(left - corner),
            abs(left + up - 2 * corner),
        )
        paeth = np.where(to_up <= to_corner, up, corner)
        paeth = np.where((to_left <= to_up) & (to_left <= to_corner), left, paeth)
        guess = np.choose(filters[y, None], [0 * up, left, up, (left + up) // 2, paeth])
        done[y + 1, x + 1] += guess.astype(np.uint8)
    return done[1:, 1:].reshape(height, -1)


def _unpack(lines: NDArray[np.uint8], depth: int) -> Any:
    if depth >= 8:
        return np.ascontiguousarray(lines).view(f">u{depth // 8}")
    shifts = np.arange(8 - depth, -1, -depth, dtype=np.uint8)
    return (lines[:, :, None] >> shifts & 2**depth - 1).reshape(len(lines), -1)


def _look_up(indices: NDArray[np.integer], chunks: dict[bytes, bytearray]) -> Any:
    colors = bytes(chunks.get(b"PLTE", b""))
    count = len(colors) // 3
    if indices.max() >= count:
        raise ValueError("a pixel is not in its palette")
    palette = np.frombuffer(colors, np.uint8, count * 3).reshape(count, 3)
    if b"tRNS" in chunks:
        alpha = np.frombuffer(bytes(chunks[b"tRNS"]).ljust(count, b"\xff"), np.uint8, count)
        palette = np.column_stack([palette, alpha])
    return palette[indices]
