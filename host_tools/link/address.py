"""Tells a network address from the name of a serial device."""

import ipaddress
import os
import re
from contextlib import suppress
from urllib.parse import urlsplit

from host_tools.files import InputError

VARIABLE = "OUTBID_PORT"
_DEFAULT_PORT = 7878  # Where outbid-robot listens.
_DEVICE = re.compile(r"(?is).*[/\\].*|COM\d+(:.*)?|[a-z]:[^:]*")  # The last is a Windows drive.
_HOST = re.compile(r"(?i).+\.local\.?|localhost|\[.*\]")


def port_from_environment() -> str | None:
    return os.environ.get(VARIABLE, "").strip() or None


def address_of(name: str) -> tuple[str, int] | None:
    """The host and the TCP port, or None for a device. Nothing is looked up on the network."""
    if "://" in name:
        url = name
    elif _DEVICE.fullmatch(name) or (os.path.exists(name) and not _is_file_or_folder(name)):
        return None
    elif _is_ip(name):
        return name, _DEFAULT_PORT
    elif _HOST.fullmatch(name):
        url = f"socket://{name}:{_DEFAULT_PORT}"
    elif ":" in name:
        url = f"socket://{name}"
    else:
        return None
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme == "socket" and parts.hostname and parts.port:
            parts.hostname.encode("idna")  # A socket would raise this later, and less clearly.
            return parts.hostname, parts.port
    raise InputError(f'"{name}" is neither a serial device nor socket://host:port or host:port')


def in_full(name: str) -> str:
    """As pyserial and mpremote spell it."""
    if (address := address_of(name)) is None:
        return name
    host, port = address
    return f"socket://[{host}]:{port}" if ":" in host else f"socket://{host}:{port}"


def _is_file_or_folder(name: str) -> bool:
    return os.path.isfile(name) or os.path.isdir(name)


def _is_ip(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
