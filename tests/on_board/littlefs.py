"""The config store on real littlefs, with the power cut at each write to the flash chip."""

from firmware.files import FileStorage
from tests.on_board.storage import boot, finish, running

_BLOCK = 4096


class Flash:
    def __init__(self, content, cut=None):
        self.content, self.cut, self.writes = bytearray(content), cut, 0

    def readblocks(self, block, buffer, offset=0):
        start = block * _BLOCK + offset
        buffer[:] = self.content[start : start + len(buffer)]

    def _program(self, start, data):
        self.writes += 1
        if self.cut is not None and self.writes >= self.cut:
            data = data[: len(data) // 2] if self.writes == self.cut else b""
        self.content[start : start + len(data)] = data
        return -5 if self.cut is not None and self.writes >= self.cut else 0

    def writeblocks(self, block, buffer, offset=0):
        return self._program(block * _BLOCK + offset, buffer)

    def ioctl(self, operation, argument):
        if operation == 6:
            return self._program(argument * _BLOCK, b"\xff" * _BLOCK)
        return {4: len(self.content) // _BLOCK, 5: _BLOCK}.get(operation, 0)


def on(flash, action):
    import vfs

    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
    try:
        return action(FileStorage("/flash"))
    finally:
        vfs.umount("/flash")


def cut_everywhere(size):
    """What runs after each cut: 0 for the old config, 1 for the new."""
    import vfs

    images = [bytes([i]) * size for i in range(3)]
    chip = Flash(b"\xff" * _BLOCK * 24)
    vfs.VfsLfs2.mkfs(chip, progsize=256)
    for image in images[:2]:
        on(chip, lambda storage, image=image: finish(boot(storage).save(image)))
    outcomes = []
    while True:
        failing = Flash(chip.content, len(outcomes) + 1)
        try:
            on(failing, lambda storage: finish(boot(storage).save(images[2])))
        except OSError:
            pass
        after = Flash(failing.content)
        outcomes.append(images[1:].index(on(after, running)))
        on(after, lambda storage: finish(boot(storage).save(b"next")))
        assert on(after, running) == b"next"
        if failing.writes < failing.cut:
            return outcomes
