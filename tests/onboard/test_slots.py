import itertools
import random
import struct
from zlib import crc32

import pytest

from onboard.service.slots import MAX_IMAGE, Slots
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


def documented(image, *generations, magic=b"OBID", version=1):
    """A slot's bytes, as docs/formats.md gives them."""
    header = magic + struct.pack("<III", version, len(image), crc32(image))
    stamps = [struct.pack("<II", g, crc32(header + struct.pack("<I", g))) for g in generations]
    return header + image + b"".join(stamps)


def test_slots_are_written_as_documented():
    large = random.Random(0).randbytes(9000)
    assert stored(b"first", large).files == {
        "slot_a": documented(b"first", 1),
        "slot_b": documented(large, 2),
    }


@pytest.mark.parametrize("restart", [False, True])
def test_a_rollback_stamps_the_cell_that_does_not_hold_the_last_stamp(restart):
    slots = Slots(storage := MemoryStorage())
    finish(slots.save(b"first"))
    finish(slots.save(b"second"))
    for a, b in [((1, 3), (2,)), ((1, 3), (2, 4)), ((5, 3), (2, 4)), ((5, 3), (6, 4))]:
        slots = boot(storage) if restart else slots
        finish(slots.promote(slots.spare()))
        assert storage.files == {
            "slot_a": documented(b"first", *a),
            "slot_b": documented(b"second", *b),
        }


def test_the_running_slot_is_not_overwritten_even_if_it_is_the_older():
    slots = Slots(storage := stored(b"first", b"cannot start"))
    slots.running = slots.newest_first()[1]
    finish(slots.save(b"third"))
    assert [slot.read(0, 99) for slot in boot(storage).newest_first()] == [b"third", b"first"]


def test_two_saves_without_a_restart_use_both_slots():
    slots = boot(storage := stored(b"first"))
    finish(slots.save(b"second"))
    finish(slots.save(b"third"))
    assert [slot.read(0, 99) for slot in boot(storage).newest_first()] == [b"third", b"second"]


def test_with_none_running_the_older_slot_is_overwritten():
    storage = stored(b"first", b"second", b"third")
    finish(Slots(storage).save(b"fourth"))
    assert [slot.read(0, 99) for slot in boot(storage).newest_first()] == [b"fourth", b"third"]


@pytest.mark.parametrize("place", [0, 4095, 4096, 8999])
def test_an_image_that_does_not_read_back_is_never_stamped(place):
    slots = boot(storage := stored(b"first", b"second"))
    write, worn = storage.write, 16 + place

    def write_with_a_worn_byte(name, offset, data):
        if offset <= worn < offset + len(data):
            data = bytes(data[: worn - offset]) + b"\0" + data[worn - offset + 1 :]
        return write(name, offset, data)

    storage.write = write_with_a_worn_byte
    with pytest.raises(OSError, match="slot_a does not read back"):
        finish(slots.save(b"x" * 9000))
    for seen in (slots, boot(storage)):
        assert seen.newest_first() == [seen.running] and seen.running.read(0, 99) == b"second"
        assert seen.spare().problem is None


def test_a_damaged_slot_is_named_until_it_is_overwritten():
    storage = stored(b"first", b"second")
    storage.files["slot_b"] = storage.files["slot_b"].replace(b"second", b"secant")
    slots = boot(storage)
    assert [slot.problem for slot in slots.both] == [None, "slot_b is damaged"]
    assert slots.newest_first() == [slots.running]
    finish(slots.save(b"third"))
    assert [slot.problem for slot in slots.both] == [None, None]


@pytest.mark.parametrize("header", [{"magic": b"ELSE"}, {"version": 2}], ids=str)
def test_a_file_of_another_kind_or_format_does_not_run_however_sound(header):
    assert running(MemoryStorage({"slot_a": documented(b"first", 1, **header)})) is None


@pytest.mark.parametrize("excess", [0, 1])
def test_the_largest_image_runs_and_a_larger_one_does_not(excess):
    storage = MemoryStorage({"slot_a": documented(bytes(MAX_IMAGE + excess), 1)})
    assert (boot(storage).running is None) == bool(excess)


def test_a_read_ends_with_the_image():
    slot = boot(stored(b"first")).running
    assert [slot.read(offset, 3) for offset in (0, 3, 5, 6)] == [b"fir", b"st", b"", b""]


def test_a_large_image_is_summed_in_slices_so_that_ticks_go_on():
    chore = boot(storage := MemoryStorage()).save(bytes(100_000))
    assert sum(storage.writes == 0 for _ in chore) >= 10


@pytest.mark.parametrize("spoiled", [0, 2])
def test_a_header_or_stamp_that_does_not_read_back_is_an_error(spoiled):
    storage = MemoryStorage()
    write = storage.write
    storage.write = lambda name, offset, data: write(
        name, offset, bytes(len(data)) if storage.writes == spoiled else data
    )
    with pytest.raises(OSError, match="read back"):
        finish(Slots(storage).save(b"image"))
