"""Storage that loses power on cue."""

from onboard.service.slots import Slots


class PowerCut(BaseException):
    pass


class MemoryStorage:
    stalls = False

    def __init__(self, files=None):
        self.files = dict(files or {})
        self.writes = 0
        self.cut = None  # The number of the write that is torn, and how: a share, and a filler.

    def read(self, name, offset, size):
        return self.files.get(name, b"")[offset : offset + size]

    def write(self, name, offset, data):
        data, torn = bytes(data), self.cut is not None and self.writes == self.cut[0]
        self.writes += 1
        if torn:
            kept = int(len(data) * self.cut[1])
            data = data[:kept] + self.cut[2] * (len(data) - kept)
        old = self.files.get(name, b"") if offset else b""
        self.files[name] = (old + bytes(offset))[:offset] + data + old[offset + len(data) :]
        if torn:
            raise PowerCut
        yield None

    def rename(self, old, new):
        self.files[new] = self.files.pop(old)
        yield None


def finish(chore):
    for _ in chore:
        pass


def boot(storage):
    slots = Slots(storage)
    slots.running = (slots.newest_first() or [None])[0]
    return slots


def running(storage):
    slot = boot(storage).running
    return slot and slot.read(0, slot.length)
