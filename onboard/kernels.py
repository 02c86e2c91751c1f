"""Chooses between the C kernels and their Python twins, and lends C the twins' tables."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

try:
    from _outbid_kernels import ffi, lib
except ImportError:
    ffi = lib = None

LAST_TICKET = 0x3FFFFFFF  # The largest integer that MicroPython holds without allocating.


def choose_core(core: "str | None") -> str:
    """Return "c" or "python". None asks for the fastest that is installed."""
    if core is None:
        return "python" if lib is None else "c"
    if core not in ("c", "python"):
        raise ValueError(f'core must be "c" or "python", not {core!r}')
    if core == "c" and lib is None:
        raise ValueError("the C kernels are not built. Install a C compiler, then reinstall Outbid")
    return core


def ints(count: int, fill: int = 0) -> "array[int]":
    return array("i", [fill] * count)


def zeros(count: int, core: "str | None", size: int = 4) -> "array[int]":
    """Ints, or bytes, to be indexed only. For C, a page costs nothing until it is used."""
    if choose_core(core) == "c":
        table: array[int] = ffi.new("int32_t[]" if size == 4 else "uint8_t[]", count)
        return table
    return array("i" if size == 4 else "B", bytearray(size * count))


def floats(count: int) -> "array[float]":
    return array("d", [0.0] * count)


class CKernel:
    """A C struct that points into the like-named arrays of `tables`, which must not be replaced."""

    def __init__(self, struct: str, tables: object) -> None:
        self._struct = ffi.new(struct + " *")
        self._buffers = []  # While these live, Python refuses to move or free the arrays.
        for name, field in ffi.typeof(struct).fields:
            value = getattr(tables, name)
            if field.type.kind == "pointer":
                if not isinstance(value, ffi.CData):
                    value = ffi.from_buffer(field.type.item.cname + "[]", value)
                self._buffers.append(value)
            setattr(self._struct, name, value)

    def __getattr__(self, name: str) -> "Any":
        function = getattr(lib, "ob_" + name)
        held = (self._struct, self._buffers)  # The call may outlive this object.

        def call(*arguments: object) -> int:
            result: int = function(held[0], *arguments)
            if result < 0:
                raise ValueError(f"the {name} kernel was given a count or index out of range")
            return result

        setattr(self, name, call)
        return call
