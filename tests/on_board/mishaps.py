"""What befalls the Pico robot."""

import gc

from tests.on_board import fake_machine
from tests.on_board.pico import Body, boot, keep_time_by


def hang(case):
    """The times at which the wheels are let go and the board is reset, and how it comes back."""
    body, _, host = boot(case["root"])
    host.flash(*case["image"])
    host.call(op="add", goal={"do": "go_to", "arguments": {"at": [1.5, 0]}})
    host.run(50)
    assert body.speeds[0] > 0.15
    waited, stopped = 0, None
    try:
        while waited < 10_000:
            body.advance(10_000)
            waited += 10
            stopped = stopped or (not any(body.chip.duties.values()) and waited)
    except fake_machine.Reset:
        host = boot(case["root"])[2]
    return [stopped, waited, host.call(op="status")["stopped"]]


def interrupt(case):
    """Ctrl-C must restart the board, once, into a REPL with no watchdog."""
    from firmware.board import main

    def control_c(duration):
        raise KeyboardInterrupt

    outcomes = []
    for _ in range(3):
        chip = keep_time_by(Body().chip)
        chip.world = control_c
        try:
            main.main(case["root"])
            outcomes.append(["repl", chip.watchdog])
        except fake_machine.Reset:
            outcomes.append(["reset", chip.watchdog])
    return outcomes


def slow(case):
    """How often the wheels are let go while each tick takes 120 ms."""
    body, service, host = boot(case["root"])
    host.flash(*case["image"])
    cuts = []
    service.machine.rack.make_safe = lambda: cuts.append(1)
    for _ in range(20):
        service.step()
        body.advance(120_000)
    return len(cuts)


def interrupts(case):
    """Drives there and back, with the heap locked in each handler. Counts collections in ticks."""
    body, service, host = boot(case["root"])
    host.flash(*case["image"])
    collections = 0
    for place in ([1.5, 0], [0.5, 0]):
        host.call(op="add", goal={"do": "go_to", "arguments": {"at": place}})
        host.call(op="watch")
        for _ in range(12 * int(service.controller.config["rate"])):
            before = gc.mem_alloc()
            service.step()
            collections += gc.mem_alloc() < before
            service.wait()
    hard = sorted(pin for pin, handler in body.chip.handlers.items() if handler and handler[3])
    fired = sorted(body.chip.interrupts)
    return [hard, fired, host.call(op="status")["faults"], body.x, collections]


def riddled(case):
    """Collections in 100 ticks at rest, with many small gaps beneath something large and alive."""
    _, service, host = boot(case["root"])
    host.flash(*case["image"])
    crumbs = [i + 0.5 for i in range(2000)]
    alive = crumbs[::2] + [bytearray(1000) for _ in range(90)]
    crumbs, collections = None, 0
    for _ in range(100):
        before = gc.mem_alloc()
        service.step()
        service.wait()
        collections += gc.mem_alloc() < before
    return collections, len(alive)
