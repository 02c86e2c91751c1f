"""outbid drive"""

import time
from argparse import Namespace

from host_tools.link.bidder import Bidder, LeaseLost
from host_tools.link.options import connect
from host_tools.printable import printable
from host_tools.terminal import Screen, full_screen

_KEYS = {"up": (1, 0), "down": (-1, 0), "left": (0, 1), "right": (0, -1)}
_KEYS |= dict(zip("wsad", _KEYS.values(), strict=True))
# A terminal tells of no key being let go, only of repeats. The first comes after a longer pause.
_FIRST_REPEAT, _NEXT_REPEAT = 0.55, 0.15
_HELP = " arrows or WASD: drive   space: EMERGENCY STOP   r: resume   q: quit "


def run(options: Namespace) -> int:
    bidder = Bidder.through(connect(options), options.name, priority=options.priority)
    with bidder, full_screen() as screen:
        _drive(bidder, screen, options)
    return 0


def _drive(bidder: Bidder, screen: Screen, options: Namespace) -> None:
    held, until, lost = "", 0.0, None
    while True:
        for key in screen.typed(0.03):
            now = time.monotonic()
            if key == "q":
                return
            if key in _KEYS:
                held, until = (
                    key,
                    now + (_NEXT_REPEAT if key == held and now < until else _FIRST_REPEAT),
                )
            elif key in (" ", "r"):
                until = 0.0
                bidder._client.call("stop" if key == " " else "resume")
                if key == "r" and lost:
                    bidder.join()
                    lost = None
        forward, left = _KEYS[held] if time.monotonic() < until else (0, 0)
        speed, turn = forward * options.speed, left * options.turn
        try:
            if not lost:
                outcome = (
                    bidder.bid({"motor": (speed, turn)}) if speed or turn else bidder.abstain()
                )
                lines = [f"asking    {speed:+.2f} m/s  {turn:+.2f} rad/s"]
                lines += [
                    f"motor     {'yours' if outcome.won else outcome.why}",
                    f"gate      {outcome.gate or 'open'}",
                ]
        except LeaseLost as error:
            lost = lines = [str(error), "Press r to drive again."]
        screen.draw([printable(line) for line in [f"Driving on {options.port}", "", *lines]], _HELP)
