"""Describes the C extension to cffi. The install runs this; nothing compiles at run time."""

import re
import sys
from pathlib import Path

from cffi import FFI

# A fused multiply-add, or a sine and cosine in one call, may round differently from the twins.
AS_PYTHON = ["-ffp-contract=off", "-fno-builtin-sin", "-fno-builtin-cos"]

builder = FFI()
# cffi reads the real header, less the preprocessor lines that it cannot parse.
builder.cdef(re.sub(r"(?m)^#(?!define \w+ -?\d).*$", "", Path("native/kernels.h").read_text()))
builder.set_source(
    "_outbid_kernels",
    '#include "kernels.h"',
    sources=sorted(path.as_posix() for path in Path("native").glob("*.c")),
    include_dirs=["native"],
    depends=sorted(path.as_posix() for path in Path("native").glob("*.h")),
    libraries=[] if sys.platform == "win32" else ["m"],
    extra_compile_args=[] if sys.platform == "win32" else ["-O3", *AS_PYTHON],
    optional=True,  # Without a compiler the install goes on, and the twins do the work.
)
