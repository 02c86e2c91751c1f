"""outbid view"""

import signal
import threading
import webbrowser
from argparse import Namespace
from contextlib import suppress

from host_tools.config.robot import load_robot
from host_tools.files import InputError
from host_tools.link.options import connect
from host_tools.view.live import Live
from host_tools.view.playback import Playback
from host_tools.view.server import PageServer

_PATIENCE = 1.0  # Seconds of silence that count as an outage, unless --timeout is shorter.


def run(options: Namespace) -> int:
    if (options.file is None) == (options.port is None):
        raise InputError("view needs either --port or a recording, and not both")
    if options.robot:
        load_robot(options.robot)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):  # That is how it ends.
        (_play if options.file else _follow)(options)
    return 0


def _announce(server: PageServer, options: Namespace) -> None:
    print(f"Until Ctrl-C, the page is at {server.url}", flush=True)
    if not options.no_browser:  # Some browsers return only once they are closed.
        threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()


def _play(options: Namespace) -> None:
    with PageServer(Playback(options.file, options.robot)) as server:
        _announce(server, options)
        while not threading.Event().wait(1):  # On Windows, Ctrl-C ends no longer wait.
            pass


def _follow(options: Namespace) -> None:
    with connect(options) as client:
        client.patience = min(client.patience, _PATIENCE)
        live = Live(client, options.baud, options.robot)
        with PageServer(live) as server:
            _announce(server, options)
            try:
                while True:
                    live.step()
            finally:
                live.keys.leave()
