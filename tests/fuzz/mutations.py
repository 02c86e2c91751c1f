"""Damage, for bytes and for data that has structure."""

import copy
import json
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
_EDGES = {
    int: [0, 1, -1, 3, 255, 65536, 10**6, 2**31, 10**15],
    float: [0.0, 5e-324, 1e-9, 0.001, 0.999, -0.5, 7.0, 3600.0, 1e6, 9e7, 1e300],
}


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


def reshape(dice, data):
    """Mostly within its types, so that it gets past the checks and on to the logic."""
    if dice.random() < 0.35:
        return spoil_data(dice, data)
    data = json.loads(json.dumps(data))
    for _ in range(dice.choice([1, 1, 2, 3])):
        if not (places := list(_places(data))):
            break
        holder, key = dice.choice(places)
        value = holder[key]
        alike = [h[k] for h, k in places if type(h[k]) is type(value)]
        if dice.random() < 0.1:
            del holder[key]
        elif dice.random() < 0.1 and isinstance(holder, dict):
            holder[dice.choice([str(dice.choice(places)[1]), "", "x"])] = holder.pop(key)
        elif isinstance(value, bool):
            holder[key] = not value
        elif isinstance(value, int | float):
            holder[key] = dice.choice([-value, value + 1, value * 2, *_EDGES[type(value)]])
        elif isinstance(value, list) and dice.random() < 0.7:
            holder[key] = copy.deepcopy(
                dice.choice([value[::-1], value[1:], value + value[:1], value[:9] * 40])
            )
        elif isinstance(value, str) and dice.random() < 0.4:
            holder[key] = spoil_bytes(dice, value.encode()).decode(errors="replace")
        else:
            holder[key] = copy.deepcopy(dice.choice(alike))
    return data


def spoil_words(dice, text):
    """A table of numbers stays one: a number is replaced, or a line repeated, moved or dropped."""
    for _ in range(dice.choice([1, 1, 2, 5])):
        numbers, lines = list(re.finditer(r"-?\d[\d.]*", text)), text.split("\n")
        if numbers and dice.random() < 0.8:
            old = dice.choice(numbers)
            new = dice.choice([*_EDGES[int], *_EDGES[float], "nan", dice.choice(numbers)[0]])
            text = f"{text[: old.start()]}{new}{text[old.end() :]}"
        else:
            lines[dice.randrange(len(lines))] = dice.choice([*lines, ""])
            text = "\n".join(lines)
    return text


def spoil_text(dice, text):
    """As bytes or as words, in one of the encodings that editors save."""
    encoding = dice.choice([*["utf-8"] * 7, "utf-8-sig", "utf-16", "cp1252"])
    if dice.random() < 0.4:
        return spoil_bytes(dice, text.encode(encoding))
    return spoil_words(dice, text).replace("\n", dice.choice(["\n", "\r\n"])).encode(encoding)
