"""Play scripted events to the kernels, and return every decision."""

from binascii import hexlify, unhexlify

from onboard import Behavior
from onboard.arbitration.auction import Auction
from onboard.catalog import assemble
from onboard.navigation.planner import Search
from onboard.sensing import Allocator
from onboard.service.service import Service
from onboard.snapshot import Snapshot
from tests.on_board.storage import MemoryStorage


def import_all(modules):
    return [__import__(name, None, None, ["_"]).__name__ for name in modules]


def ask_robot_for(case):
    """Why a goal fails whose behavior reads an attribute of the robot."""

    class Peek(Behavior):
        def done(self, robot):
            return getattr(robot, case["name"])

    controller = assemble(dict(case["config"], goals=[{"do": "peek"}]), {"peek": Peek})
    for _ in range(2):
        controller.tick(Snapshot())
    return controller.agenda.goals[0].reason


def play_allocations(cases, core=None):
    decisions = []
    for case in cases:
        allocator = Allocator(case["sensors"], case["percepts"], core=core, **case["options"])
        for event in case["events"]:
            answer = getattr(allocator, event[0])(*event[1:])
            sets = [list(allocator.assigned(name) or ()) for name in sorted(case["percepts"])]
            decisions.append([answer, sets, allocator.exhausted()])
    return decisions


def play_auctions(cases, core=None):
    decisions = []
    for case in cases:
        auction = Auction(case["mutexes"], case["policy"], patience=case["patience"], core=core)
        slots = [auction.join(*bidder) for bidder in case["bidders"]]
        for elapsed, bids in case["ticks"]:
            for slot, values in zip(slots, bids):
                if values is None:
                    auction.withdraw(slot)
                else:
                    auction.bid(slot, [float(v) if isinstance(v, str) else v for v in values])
            auction.resolve(elapsed)
            t = auction.bids
            exact = [int(score * 2**52) for score in t.score]
            decisions.append([list(t.owner), list(t.outcome), list(t.waited), exact])
    return decisions


def play_bytes(case):
    """Send a keyed service some frames, a tick apart. Returns all that it sent back."""

    class Bench:
        baud, largest_image, storage, now = 0, 1 << 20, MemoryStorage(), 0
        heard, said, is_roomy = b"", b"", False

        def random(self, size):
            return bytes(size)

        def behaviors(self, modules):
            return {}

        def open_devices(self, config):
            return {}, {}

        def poll_devices(self):
            pass

        def ticks_us(self):
            return self.now

        def sleep_us(self, duration):
            self.now += duration

        def ticks_add(self, ticks, delta):
            return ticks + delta

        def ticks_diff(self, later, earlier):
            return later - earlier

        def read(self, size):
            return self.heard

        def write(self, data):
            self.said += data
            return len(data)

    bench = Bench()
    bench.clock = bench
    service = Service(bench, case["key"].encode())
    service.server.attach(bench)
    for frame in case["frames"]:
        bench.heard = unhexlify(frame)
        service.step()
        service.wait()
    return hexlify(bench.said).decode()


def play_planner(case, core=None):
    cost = bytearray(case["costs"])
    search, trail = Search(30, 30, cost, cost, core), []
    search.kernel.aim(465, 1)
    for cell, start in case["changes"]:
        cost[cell] = 0 if cost[cell] else 3
        search.kernel.touch(cell % 30, cell // 30, cell % 30 + 1, cell // 30 + 1)
        trail.append(
            [
                search.kernel.search(start, case.get("steps", 60)),
                search.kernel.trace(start),
                list(search.memory),
                list(search.path),
            ]
        )
    return trail
