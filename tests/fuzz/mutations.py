"""Damage, for bytes and for data that has structure."""

import copy
import re

_ODD_BYTES = [b"\0", b"\xff" * 4, b"\x7f\xff\xff\xff", b"\xc0", b"\xdb", b"\n", b'"', b"[", b"\xe9"]
_ODD_WORDS = [
    b"-1",
    b"0",
    b"1e999",
    b"nan",
    b"9" * 30,
    b"1e-320",
    b"true",
    b"[]",
    b"{}",
    b"''",
    b".",
]
ODD_VALUES = [
    *(None, True, -1, 0, 1, 0.5, 1e-9, 1e9, 2**31, 10**30, -1e308, float("nan"), float("inf")),
    *("", "x", "\0", "\ud800", "motor", [], [[]], [None], [0, 0], {}, {"x": 1}),
]


def spoil_bytes(dice, data):
    data = bytearray(data)
    for _ in range(dice.choice([1, 1, 2, 8])):
        i, kind = dice.randrange(len(data) + 1), dice.randrange(8)
        size = dice.choice([1, 1, 2, 4, 40])
        if kind == 0:
            data[i : i + size] = dice.randbytes(size)
        elif kind == 1 and i < len(data):
            data[i] ^= 1 << dice.randrange(8)
        elif kind == 2:
            del data[i : i + dice.choice([size, size, len(data)])]
        elif kind == 3:
            data[i:i] = data[dice.randrange(i + 1) :][:size] * dice.choice([1, 1, 50])
        elif kind == 4:
            data[i : i + len(odd)] = (odd := dice.choice(_ODD_BYTES))
        elif word := re.compile(rb"[\w.]+").search(data, i):
            words = re.findall(rb"\w+", data[max(0, i - 300) : i + 300]) or [b""]
            data[word.start() : word.end()] = dice.choice(dice.choice([_ODD_WORDS, words]))
    return bytes(data)


def _places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from _places(value[key])


def spoil_data(dice, data):
    """Past any checksum: a value is replaced, removed, or swapped for another."""
    data = copy.deepcopy(data)
    for _ in range(dice.choice([1, 1, 2])):
        if places := list(_places(data)):
            (holder, key), (other, other_key) = dice.choice(places), dice.choice(places)
            holder[key] = copy.deepcopy(dice.choice([*ODD_VALUES, *[other[other_key]] * 4]))
            if dice.random() < 0.1:
                del holder[key]
    return data
