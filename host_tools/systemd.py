"""The text of a systemd unit that runs outbid-robot."""

import re
from collections.abc import Sequence

from host_tools.files import InputError

_UNIT = """\
# Written by `outbid service`. Run that again to change it.
[Unit]
Description=Outbid robot controller
After=network.target
# Never give up restarting: an address or a disk may come late.
StartLimitIntervalSec=0

[Service]
ExecStart={command}
User={user}
# These may open serial ports.
SupplementaryGroups={groups}
# Lets ticks, and the guard that stops the base, take real-time priority.
LimitRTPRIO=21
Restart=on-failure
RestartSec=1
# Not `mixed`, which would kill the guard process before it can stop the base.
KillMode=control-group
TimeoutStopSec=5

[Install]
WantedBy=multi-user.target
"""


def unit_text(command: Sequence[str], user: str, groups: Sequence[str]) -> str:
    program, *arguments = command
    if re.search(r"""["'\\]""", program):
        raise InputError(f"systemd cannot run {program}. Install where the path has no quotes")
    words = [program, *(word.replace("$", "$$") for word in arguments)]
    return _UNIT.format(command=" ".join(map(_quoted, words)), user=user, groups=" ".join(groups))


def _quoted(word: str) -> str:
    if not word.isprintable():
        raise InputError(f"a unit cannot hold {word!r}. Choose a name of printable characters")
    if re.fullmatch(r"[\w/.:=-]+", word, re.ASCII):
        return word
    return '"' + re.sub(r'["\\]', r"\\\g<0>", word).replace("%", "%%") + '"'
