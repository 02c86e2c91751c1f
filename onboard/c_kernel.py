"""Lends C the tables of a twin."""

from onboard import kernels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class CKernel:
    """A C struct that points into the like-named arrays of `tables`, which must not be replaced."""

    def __init__(self, struct: str, tables: object) -> None:
        self._struct = kernels.ffi.new(struct + " *")
        self._buffers = []  # While these live, Python refuses to move or free the arrays.
        for name, field in kernels.ffi.typeof(struct).fields:
            value = getattr(tables, name)
            if field.type.kind == "pointer":
                if not isinstance(value, kernels.ffi.CData):
                    value = kernels.ffi.from_buffer(field.type.item.cname + "[]", value)
                self._buffers.append(value)
            setattr(self._struct, name, value)

    def __getattr__(self, name: str) -> "Any":
        function = getattr(kernels.lib, "ob_" + name)
        held = (self._struct, self._buffers)  # The call may outlive this object.

        def call(*arguments: object) -> int:
            result: int = function(held[0], *arguments)
            if result < 0:
                raise ValueError(f"the {name} kernel was given a count or index out of range")
            return result

        setattr(self, name, call)
        return call
