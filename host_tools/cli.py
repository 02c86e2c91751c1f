"""The `outbid` command."""

import errno
import importlib
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext

from host_tools.arguments import build_parser
from host_tools.files import InputError
from host_tools.link.odd_replies import doubting_replies
from host_tools.link.options import offer_port, settle_port
from host_tools.link.port import LinkError
from host_tools.printable import printable
from host_tools.recordings.reading import blaming
from onboard.tracebacks import frames_of, origin

BAD_INPUT, LINK_FAILED = 2, 3
_BLAS_THREADS = "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"


def parse(arguments: Sequence[str] | None) -> Namespace:
    offer_port(parser := build_parser())
    options, rest = parser.parse_known_args(arguments)
    if options.module == "service":
        options.passed_on = [word for word in rest if word != "--"]
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return options


def _is_broken_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return on_windows or isinstance(error, BrokenPipeError)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # A name must not crash a terminal that cannot show it.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    options = parse(arguments)
    if options.module == "survey":  # On its small matrices, more threads would only spin.
        for variable in _BLAS_THREADS:
            os.environ.setdefault(variable, "1")
    try:
        settle_port(options)
        command = importlib.import_module(f"host_tools.commands.{options.module}")
        linked = doubting_replies() if getattr(options, "port", None) else nullcontext()
        with blaming(options.file) if getattr(options, "file", None) else linked:
            status: int = command.run(options)
        sys.stdout.flush()
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("there is not enough memory for this input", file=sys.stderr)
        return BAD_INPUT
    except LinkError as error:
        print(printable(str(error)), file=sys.stderr)
        return LINK_FAILED
    except KeyboardInterrupt as error:
        if frames_of(error):  # It may be an endless loop.
            print(printable(f"interrupted {origin(error, '')}"), file=sys.stderr)
        return 130
    except OSError as error:
        if not _is_broken_pipe(error):
            raise
        # Whoever was reading, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
