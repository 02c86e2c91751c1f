"""Connects as the command line's link options say."""

from argparse import ArgumentParser, Namespace

from firmware.keys import load_key
from host_tools.files import InputError
from host_tools.link.address import VARIABLE, in_full, port_from_environment
from host_tools.link.client import Client
from host_tools.link.port import Line, Port

_IN_PLACE_OF_PORT = {"hil": ["target"], "deploy": ["output"]}  # Besides any optional FILE.


def connect(options: Namespace) -> Client:
    try:
        key = load_key(options.key_file)
    except ValueError as error:
        raise InputError(str(error)) from error
    line = Line(options.baud, options.dtr == "on", options.rts == "on")
    return Client(Port(options.port, line), key, options.timeout)


def offer_port(parser: ArgumentParser) -> None:
    """Lets the environment stand in for --port, in every command under this one."""
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for command in action.choices.values():
                offer_port(command)
        elif "--port" in action.option_strings:
            files = [a.dest for a in parser._actions if not a.option_strings and a.nargs == "?"]
            others = files + _IN_PLACE_OF_PORT.get(parser.get_default("module"), [])
            parser.set_defaults(in_place_of_port=[] if action.required else others)
            action.required = action.required and port_from_environment() is None
            action.help = f"{action.help}; else ${VARIABLE}"


def settle_port(options: Namespace) -> None:
    """Whatever the command line names wins over the environment."""
    if (others := getattr(options, "in_place_of_port", None)) is None:
        return
    if options.port is not None:
        options.port = in_full(options.port)
    elif all(getattr(options, o) is None for o in others) and (name := port_from_environment()):
        try:
            options.port = in_full(name)
        except InputError as error:
            raise InputError(f"{VARIABLE}: {error}") from error
