import io
import random

import numpy as np
import png
import pytest
from PIL import Image

from host_tools.files import InputError
from host_tools.maps.png import decode_png, encode_png
from host_tools.maps.pnm import decode_pnm
from host_tools.maps.ros_map import FREE, load_map

YAML = "image: map.pgm\nresolution: 0.5\norigin: [1.0, 2.0, 0.0]\n"


def picture(mode, kind="PNG", **options):
    """Smooth and noisy parts, so that an encoder picks every filter."""
    y, x = np.mgrid[:37, :29]
    pixels = np.dstack([x * 8, y * 6, x * y % 256, (x + y) * 3]).astype(np.uint8)
    pixels[20:] += np.random.default_rng(0).integers(0, 9, pixels[20:].shape, np.uint8)
    image = Image.fromarray(pixels)
    image, file = (image if "A" in mode else image.convert("RGB")).convert(mode), io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue(), np.asarray(image.convert("RGBA"), float)


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA"])
def test_png_agrees_with_pillow(mode):
    data, expected = picture(mode, optimize=True)
    pixels = decode_png(data)
    assert pixels.gray == pytest.approx(expected[:, :, :3].mean(axis=2), abs=1e-3)
    assert pixels.alpha is None if "A" not in mode else (pixels.alpha == expected[:, :, 3]).all()


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize("depth", [1, 2, 4, 8, 16])
def test_png_agrees_with_pypng_at_every_depth(depth, interlace):
    levels, file = np.random.default_rng(0).integers(0, 2**depth, (11, 13)), io.BytesIO()
    png.Writer(13, 11, greyscale=True, bitdepth=depth, interlace=interlace).write(
        file, levels.tolist()
    )
    assert decode_png(file.getvalue()).gray == pytest.approx(
        levels * 255 / (2**depth - 1), abs=1e-3
    )


@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_pnm_agrees_with_pillow(mode):
    data, expected = picture(mode, "PPM")
    assert decode_pnm(data).gray == pytest.approx(expected[:, :, :3].mean(axis=2), abs=1e-3)


def test_pillow_reads_our_png():
    gray = np.arange(12, dtype=np.uint8).reshape(3, 4)
    assert (np.asarray(Image.open(io.BytesIO(encode_png(gray)))) == gray).all()


@pytest.mark.parametrize("kind", ["PNG", "PPM"])
def test_a_cut_image_is_refused(kind):
    data, _ = picture("L", kind)
    for end in random.Random(0).sample(range(len(data) - 13), 50):
        with pytest.raises(ValueError):
            (decode_png if kind == "PNG" else decode_pnm)(data[:end])


def test_map_servers_own_test_map_gives_its_grid(public_data):
    folder = public_data / "maps/test_nav1_testmap2"
    grid = load_map(folder / "testmap2.yaml")
    assert (grid.cells == np.loadtxt(folder / "expected_grid.csv", delimiter=",")).all()
    for row, column in np.ndindex(grid.cells.shape):
        assert grid.cells_at(*grid.to_world(column + 0.5, row + 0.5)) == grid.cells[row, column]


def test_every_public_map_has_the_free_cells_that_pillow_sees(public_data):
    paths = [path for path in public_data.glob("maps/*/*.yaml") if "test" not in path.stem]
    assert len(paths) >= 7
    for path in paths:
        grid = load_map(path)
        threshold = float(path.read_text().split("free_thresh:")[1].split()[0])
        pixels = np.asarray(Image.open(grid.files[1]).convert("RGBA"), float)
        free = ((255 - pixels[:, :, :3].mean(axis=2)) / 255 < threshold) & (pixels[:, :, 3] == 255)
        assert ((grid.cells[::-1] == FREE) == free).all(), path
        assert bool(grid.warnings) == (path.stem == "depot"), path


@pytest.fixture
def load(tmp_path):
    def load(yaml):
        (tmp_path / "map.pgm").write_text("P2 # ascii\n3 2 255\n0 205 254\n100 50 255\n")
        (tmp_path / "map.yaml").write_text(yaml)
        return load_map(tmp_path / "map.yaml")

    return load


@pytest.mark.parametrize(
    ("option", "cells"),
    [
        ("", [[-1, 100, 0], [100, -1, 0]]),
        ("negate: true", [[-1, -1, 100], [0, 100, 100]]),
        ("mode: scale", [[91, 100, 0], [100, 0, 0]]),
        ("mode: Trinary", [[-1, 100, 0], [100, -1, 0]]),
        ("mode: RAW", [[100, 50, -1], [0, -1, -1]]),
        ("mode: raw", [[100, 50, -1], [0, -1, -1]]),
    ],
)
def test_modes(load, option, cells):
    assert load(YAML + option).cells.tolist() == cells


@pytest.mark.parametrize(
    ("mode", "cells"),
    [
        ("trinary", [0, -1, 100, -1, -1, -1]),
        ("scale", [0, 0, 100, -1, -1, -1]),
        ("raw", [-1, -1, 0, -1, -1, 0]),
    ],
)
def test_alpha_lightens_nothing_and_what_is_not_opaque_is_unknown(load, tmp_path, mode, cells):
    row = [(254, 255), (205, 255), (0, 255), (255, 254), (255, 0), (0, 0)]
    Image.fromarray(np.array([row], np.uint8)).convert("RGBA").save(tmp_path / "map.png")
    assert load(YAML.replace("pgm", "png") + f"mode: {mode}").cells.tolist() == [cells]


def test_yaml_as_other_tools_write_it(load):
    grid = load(
        "---\nimage: 'C:\\maps\\map.pgm'  # moved\nresolution: 5e-1\norigin:\n- 1\n- -2\n- 0\n"
    )
    assert (grid.resolution, grid.origin) == (0.5, (1, -2, 0))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5", "0", ':2: "resolution" must be at least'),
        (", 0.0]", "]", ':3: "origin" must be'),
        ("map.pgm", "gone.pgm", ":1: there is no image file"),
        ("map.pgm", "map.yaml", "not a PGM, PPM or PNG"),
        ("resolution:", "resolution", ":2: expected"),
    ],
)
def test_a_bad_map_gives_line_and_cause(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(YAML.replace(old, new))
