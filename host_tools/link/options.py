"""Connects as the command line's link options say."""

from argparse import Namespace

from firmware.keys import load_key
from host_tools.files import InputError
from host_tools.link.client import Client
from host_tools.link.port import Line, Port


def connect(options: Namespace) -> Client:
    try:
        key = load_key(options.key_file)
    except ValueError as error:
        raise InputError(str(error)) from error
    line = Line(options.baud, options.dtr == "on", options.rts == "on")
    return Client(Port(options.port, line), key, options.timeout)
