"""A robot that is faulty, or of another version, may send sound frames with odd contents."""

from collections.abc import Iterator
from contextlib import contextmanager

from host_tools.files import InputError
from host_tools.link.port import LinkError

# What code raises when it uses a field that is absent, or of another type or size.
ODDITY = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def not_understood(error: Exception) -> str:
    cause = f"{type(error).__name__}: {error}"[:200]
    return f"what the robot sent is not understood ({cause}). Does it run this version of Outbid?"


@contextmanager
def doubting_replies() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ODDITY as error:
        raise LinkError(not_understood(error)) from error
