import itertools
import random

import pytest

from tests.on_board.storage import MemoryStorage, PowerCut, boot, finish, running

TEARS = [
    (0, b""),
    (0.01, b""),
    (0.5, b""),
    (0.99, b""),
    (1, b""),
    (0, b"\xff"),
    (0.5, b"\0"),
    (0.6, b"\xa5"),
]


def stored(*images):
    storage = MemoryStorage()
    for image in images:
        finish(boot(storage).save(image))
    return storage


def after_each_cut(before, change):
    """The storage as each possible cut leaves it."""
    for number in itertools.count():
        for tear in TEARS:
            storage = MemoryStorage(before.files)
            storage.cut = (number, *tear)
            try:
                finish(change(boot(storage)))
                return
            except PowerCut:
                storage.cut = None
                yield storage


@pytest.mark.parametrize("earlier", [0, 1, 2, 3])
@pytest.mark.parametrize("size", [1, 4096, 9000])
def test_power_cut_at_any_write_leaves_old_or_new_config(earlier, size):
    *olds, new = (random.Random(i).randbytes(size if i % 2 else 9000) for i in range(earlier + 1))
    found = set()
    for storage in after_each_cut(stored(*olds), lambda slots: slots.save(new)):
        found.add(running(storage))
        finish(boot(storage).save(b"next"))
        assert running(storage) == b"next"
    assert found == {olds[-1] if olds else None, new}


def test_power_cut_in_a_rollback_loses_neither_config():
    storage = stored(b"first", b"second")
    for expected in (b"first", b"second") * 3:
        for cut in after_each_cut(storage, lambda slots: slots.promote(slots.spare())):
            assert {slot.read(0, 99) for slot in boot(cut).newest_first()} == {b"first", b"second"}
        slots = boot(storage)
        finish(slots.promote(slots.spare()))
        assert running(storage) == expected


def test_any_flipped_bit_falls_back_to_the_other_slot():
    sound = stored(b"first", b"second").files
    for bit in range(8 * len(sound["slot_b"])):
        damaged = bytearray(sound["slot_b"])
        damaged[bit // 8] ^= 1 << bit % 8
        assert running(MemoryStorage(sound | {"slot_b": bytes(damaged)})) == b"first"


def test_a_newer_format_is_named_and_left_alone():
    storage = stored(b"first")
    newer = storage.files["slot_a"] = b"OBID\2" + storage.files["slot_a"][5:]
    assert "format 2" in boot(storage).both[0].problem
    finish(boot(storage).save(b"mine"))
    assert (running(storage), storage.files["slot_a"]) == (b"mine", newer)
