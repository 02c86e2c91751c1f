"""outbid-robot: the service on the robot's Linux computer."""

import argparse
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from firmware.error_log import ErrorLog
from firmware.keys import load_key
from firmware.linux.machine import LinuxMachine, ask_for_real_time, collect_garbage
from firmware.linux.options import robot_parser, settle
from firmware.linux.transports import SerialLine, TcpListener
from firmware.recording.black_box import BlackBox, RecordingFile
from firmware.recording.recorder import Recorder
from firmware.team_options import membership
from onboard.service.service import Service

_SIGNALS = [s for s in signal.Signals if s.name[3:] in ("INT", "TERM", "HUP", "QUIT", "BREAK")]


@contextmanager
def open_service(
    machine: LinuxMachine, options: argparse.Namespace, start: Sequence[float] | None = None
) -> Iterator[tuple[Service, str | None]]:
    """The service, and the URL that it listens at. Raises ValueError or OSError for bad options."""
    key = load_key(options.key_file)
    listener = TcpListener(options.listen, key is not None) if options.listen else None
    with ExitStack() as stack:
        sinks: list[RecordingFile] = []
        try:
            sinks.append(stack.enter_context(BlackBox(options.state / "black_box")))
        except OSError as error:
            print(f"running without a black box: {error}", file=sys.stderr)
        if options.record:
            sinks.append(stack.enter_context(RecordingFile(options.record)))
        recorder = Recorder([sink.put for sink in sinks], machine.installed)
        service = Service(machine, key, [recorder, ErrorLog()], start)
        stack.callback(service.server.close)
        if listener is not None:
            service.server.acceptors.append(listener.accept)
        yield service, listener.url if listener else None


def serve(service: Service) -> None:
    """Run until a signal comes. However it ends, the outputs are left safe."""

    def end(number: int, frame: object) -> None:
        for each in _SIGNALS:  # A second signal must not cut the clean-up short.
            signal.signal(each, signal.SIG_IGN)
        raise KeyboardInterrupt

    try:
        for number in _SIGNALS:
            signal.signal(number, end)
        sys.setswitchinterval(0.0005)  # The longest that a disk thread can keep a tick waiting.
        collector = collect_garbage()
        next(collector)
        service.add_chore(collector)
        service.run()
    except KeyboardInterrupt:
        pass


def main(arguments: Sequence[str] | None = None) -> int:
    options = robot_parser().parse_args(arguments)
    with ExitStack() as stack:
        try:
            if sys.platform == "win32":
                raise ValueError("real devices need Linux. On Windows, try outbid virtual")
            settle(options)
            # TCP beyond loopback always needs a key. A serial port may well be a radio.
            if options.accept_code and options.serial and load_key(options.key_file) is None:
                raise ValueError(
                    f"--accept-code lets whoever reaches {options.serial} run programs. Set a key"
                )
            machine = LinuxMachine(
                options.state, options.behaviors, options.precise, options.accept_code
            )
            machine.membership = membership(options)
            service, url = stack.enter_context(open_service(machine, options))
        except (ValueError, OSError) as error:
            print(f"outbid-robot: {error}", file=sys.stderr)
            return 2
        notes = [service.problem]
        if options.serial:
            service.server.attach(line := SerialLine(options.serial, options.baud))
            notes.append(line.problem and f"waiting for {options.serial}: {line.problem}")
        if not ask_for_real_time():
            notes.append("real-time priority is not allowed here, so ticks may be late")
        name = service.controller.config["name"]
        notes.append(f"running {name}" if name else "waiting for a config")
        print(url, flush=True)
        print(*filter(None, notes), sep="\n", file=sys.stderr, flush=True)
        serve(service)
    return 0


if __name__ == "__main__":
    sys.exit(main())
