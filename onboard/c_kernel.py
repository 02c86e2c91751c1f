"""Lends C the tables of a twin."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class CKernel:
    """A C struct that points into the like-named arrays of `tables`, which must not be replaced."""

    def __init__(self, ffi: "Any", lib: "Any", struct: str, tables: object) -> None:
        self._struct = ffi.new(struct + " *")
        self._lib = lib
        self._buffers = []  # While these live, Python refuses to move or free the arrays.
        for name, field in ffi.typeof(struct).fields:
            value = getattr(tables, name)
            if field.type.kind == "pointer":
                if not isinstance(value, ffi.CData):
                    value = ffi.from_buffer(field.type.item.cname + "[]", value)
                self._buffers.append(value)
            setattr(self._struct, name, value)

    def __getattr__(self, name: str) -> "Any":
        function = getattr(self._lib, "ob_" + name)
        held = (self._struct, self._buffers)  # The call may outlive this object.

        def call(*arguments: object) -> int:
            result: int = function(held[0], *arguments)
            if result < 0:
                raise ValueError(f"the {name} kernel was given a count or index out of range")
            return result

        setattr(self, name, call)
        return call
