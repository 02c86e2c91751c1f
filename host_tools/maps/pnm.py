"""Decodes PGM and PPM images, in ASCII or binary."""

import re

import numpy as np

from host_tools.maps.pixels import Pixels, check_size

_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\r\n]*+)++(\d{1,9})" * 3 + rb"\s")


def decode_pnm(data: bytes) -> Pixels:
    header = _HEADER.match(data)
    if header is None:
        raise ValueError("it is not a PGM, PPM or PNG image")
    kind, width, height, white = map(int, header.groups())
    check_size(width, height)
    if not 0 < white < 65536:
        raise ValueError(f"its white level is {white}, not from 1 to 65535")
    count = width * height * (3 if kind in (3, 6) else 1)
    body = memoryview(data)[header.end() :]
    if kind in (2, 3):
        words = re.sub(rb"#[^\r\n]*", b"", body).strip()
        if re.search(rb"[^\d\s]|\d{6}", words):
            raise ValueError("its pixels are not all whole numbers below 65536")
        samples = np.fromstring(words, np.int32, sep=" ")
    else:
        size = 1 if white < 256 else 2
        samples = np.frombuffer(body, f">u{size}", len(body) // size)
    if len(samples) < count:
        raise ValueError(f"it is cut short: {len(samples)} of {count} values are there")
    gray = samples[:count].reshape(height, width, -1).mean(axis=2, dtype=np.float32)
    return Pixels(gray * np.float32(255) / np.float32(white), None)
