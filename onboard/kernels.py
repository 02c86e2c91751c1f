"""Chooses between the C kernels and their Python twins, and makes their tables."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

try:
    import _outbid_kernels

    ffi, lib = _outbid_kernels.ffi, _outbid_kernels.lib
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


def c_kernel(struct: str, tables: object) -> "Any":
    from onboard.c_kernel import CKernel

    return CKernel(ffi, lib, struct, tables)
