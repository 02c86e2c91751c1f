"""Reads a ROS map_server map: a small YAML file, and the image that it names."""

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_tools.config.table import numbers
from host_tools.files import at, read_bytes, read_text, relative, suggest
from host_tools.maps.pixels import Pixels
from host_tools.maps.png import MAGIC, decode_png
from host_tools.maps.pnm import decode_pnm
from onboard.parameters import number, text

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
SAVED_UNKNOWN = 205  # The gray that map_saver writes for unknown cells.
_LARGEST_IMAGE, _LARGEST_YAML = 256 << 20, 1 << 16
_MOST_EDGES = 4_000_000  # Each can be a wall in the simulator.
_STRIP = 100_000  # Points that are looked up at once.
_OPTIONS: dict[str, Any] = {
    "image": text(),
    "resolution": number(least=1e-4, most=100),
    "origin": numbers(None, "x", "y", "yaw"),
    "negate": number(0, least=0, most=1),
    "occupied_thresh": number(0.65, least=0, most=1),
    "free_thresh": number(0.196, least=0, most=1),
    "mode": text("trinary", among=["trinary", "scale", "raw"]),
}


@dataclass(frozen=True)
class Grid:
    cells: NDArray[np.int8]  # Bottom row first: 0 to 100, or UNKNOWN.
    resolution: float
    origin: tuple[float, float, float]  # Of the lower left corner.
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()

    def to_world(self, column: Any, row: Any) -> tuple[Any, Any]:
        x, y, yaw = self.origin
        c, s = math.cos(yaw) * self.resolution, math.sin(yaw) * self.resolution
        return x + column * c - row * s, y + column * s + row * c

    def cells_at(self, x: Any, y: Any) -> Any:
        x, y, yaw = x - self.origin[0], y - self.origin[1], self.origin[2]
        c, s = math.cos(yaw) / self.resolution, math.sin(yaw) / self.resolution
        column, row = np.floor(x * c + y * s).astype(int), np.floor(y * c - x * s).astype(int)
        height, width = self.cells.shape
        inside = (row >= 0) & (row < height) & (column >= 0) & (column < width)
        return np.where(inside, self.cells[row * inside, column * inside], UNKNOWN)

    def box_around(self, chosen: NDArray[np.bool_], size: float, pad: int) -> dict[str, Any] | None:
        """A grid along the axes that covers the chosen cells, with `pad` of its own to spare."""
        if (extent := extent_of(chosen)) is None:
            return None
        edges = self.to_world(*np.meshgrid(extent[1], extent[0]))
        width, height = (math.ceil(np.ptp(edge) / size - 1e-6) + 2 * pad for edge in edges)
        origin = [float(edge.min()) - pad * size for edge in edges]
        return {"resolution": size, "width": width, "height": height, "origin": origin}

    def highest_in(
        self, box: Mapping[str, Any], samples: int, rank: Callable[[Any], Any]
    ) -> NDArray[np.uint8]:
        """For each cell of the box, the highest rank among `samples` by `samples` points in it."""
        corners = self.to_world(*np.meshgrid([0, self.cells.shape[1]], [0, self.cells.shape[0]]))
        (xs, columns), (ys, rows) = (
            _sampled(box["origin"][i], box["resolution"], box[side], samples, corners[i])
            for i, side in enumerate(("width", "height"))
        )
        highest = np.zeros((box["height"], box["width"]), np.uint8)
        starts, step = np.flatnonzero(np.diff(columns, prepend=-1)), 1 + _STRIP // len(xs)
        for i in range(0, len(ys), step):
            ranks = rank(self.cells_at(xs, ys[i : i + step, None])).astype(np.uint8)
            for row, found in zip(rows[i:], np.maximum.reduceat(ranks, starts, 1), strict=False):
                np.maximum(highest[row], found, out=highest[row])
        return highest


def _sampled(start: float, size: float, count: int, samples: int, image: Any) -> tuple[Any, Any]:
    """Points along one axis, and their cells. Off the image, a cell's outermost two will do."""
    points = start + (np.arange(count)[:, None] + (np.arange(samples) + 0.5) / samples) * size
    wanted = (points >= image.min()) & (points <= image.max())
    wanted[:, [0, -1]] = True
    return points[wanted], np.nonzero(wanted)[0]


def extent_of(chosen: NDArray[np.bool_]) -> tuple[tuple[int, int], tuple[int, int]] | None:
    """The rows and the columns that hold any, each as the first and the one past the last."""
    rows, columns = (np.flatnonzero(chosen.any(axis)).tolist() for axis in (1, 0))
    return ((rows[0], rows[-1] + 1), (columns[0], columns[-1] + 1)) if rows else None


def load_map(path: Path) -> Grid:
    if path.suffix.lower() in (".pgm", ".png", ".ppm"):
        raise at(path, None, "this is a map's image. Name the YAML file that goes with it")
    written = _read_yaml(path)
    options = {}
    for key, parameter in _OPTIONS.items():
        if key not in written and (parameter.required or key == "origin"):
            raise at(path, 1, f'a map needs "{key}"')
        try:
            options[key] = parameter.check(written[key][1]) if key in written else parameter.default
        except ValueError as error:
            raise at(path, written[key][0], f'"{key}" {error}') from error
    warnings = [
        str(at(path, line, f'"{key}" is not a map option and is ignored. {suggest(key, _OPTIONS)}'))
        for key, (line, _) in written.items()
        if key not in _OPTIONS
    ]

    image = relative(path.parent, options["image"])
    if not os.path.isfile(image):  # Maps are often saved with another computer's absolute path.
        beside = path.parent / PureWindowsPath(options["image"]).name
        if not os.path.isfile(beside):
            raise at(path, written["image"][0], f"there is no image file {image}")
        image = beside
    data = read_bytes(image, _LARGEST_IMAGE)
    try:
        pixels = decode_png(data) if data.startswith(MAGIC) else decode_pnm(data)
    except ValueError as error:
        raise at(path, written["image"][0], f"{image} cannot be used: {error}") from error
    del data  # It can be a quarter of the memory that there is.
    cells = _occupancy(pixels, options)
    free = cells == FREE
    edges = sum(np.count_nonzero(np.diff(free, axis=axis)) for axis in (0, 1))
    if edges > _MOST_EDGES:
        cause = (
            f"its free space has {edges:,} cell edges,"
            f" and the limit is {_MOST_EDGES:,}. Is it noise?"
        )
        raise at(path, written["image"][0], cause)
    if np.mean((pixels.gray == SAVED_UNKNOWN) & free) > 0.01:
        cause = "unknown gray (205) counts as free space here, as in map_server. Lower free_thresh"
        warnings.append(str(at(path, written.get("free_thresh", (1,))[0], cause)))
    return Grid(
        cells[::-1], options["resolution"], options["origin"], tuple(warnings), (path, image)
    )


def _occupancy(pixels: Pixels, options: dict[str, Any]) -> NDArray[np.int8]:
    gray, mode = pixels.gray, options["mode"]
    if mode == "raw":
        level = np.rint(gray)
        return np.where(level <= OCCUPIED, level, UNKNOWN).astype(np.int8)
    darkness = (gray if options["negate"] else 255 - gray) / 255
    free, occupied = options["free_thresh"], options["occupied_thresh"]
    cells = np.full(gray.shape, UNKNOWN, np.int8)
    if mode == "scale" and occupied > free:
        cells[:] = np.rint(np.clip((darkness - free) / (occupied - free), 0, 1) * OCCUPIED)
    cells[darkness < free] = FREE
    cells[darkness > occupied] = OCCUPIED
    if pixels.alpha is not None:
        cells[pixels.alpha < 255] = UNKNOWN
    return cells


def _read_yaml(path: Path) -> dict[str, tuple[int, Any]]:
    """The YAML that maps use: keys with scalars or flat lists. Each value comes with its line."""
    entries: dict[str, tuple[int, str]] = {}
    key = ""
    if len(text := read_text(path)) > _LARGEST_YAML:
        raise at(path, None, "this is too long for a map's YAML file, which has a few lines")
    for line, whole in enumerate(text.split("\n"), 1):
        content = re.sub(r"""("[^"]*"|'[^']*')|(?:^|\s)#.*""", r"\1", whole).strip()
        if not content or content in ("---", "...") or content[0] == "%":
            continue
        if pair := re.fullmatch(r"""["']?(\w+)["']?\s*:(.*)""", content):
            if (key := pair[1]) in entries:
                raise at(path, line, f'"{key}" is given twice')
            entries[key] = (line, pair[2].strip())
        elif key and content.startswith("- ") and entries[key][1][:1] in ("", "["):
            before = entries[key][1].strip("[]")
            entries[key] = (entries[key][0], f"[{before}{content[2:]},]")
        elif key and entries[key][1].startswith("[") and not entries[key][1].endswith("]"):
            entries[key] = (entries[key][0], entries[key][1] + content)
        else:
            raise at(path, line, 'expected "key: value", as in a ROS map_server YAML file')
    if "mode" in entries:  # Nav2 ignores its case.
        entries["mode"] = (entries["mode"][0], entries["mode"][1].lower())
    return {
        key: (line, _unquoted(value) if key == "image" else _value(value))
        for key, (line, value) in entries.items()
    }


def _value(written: str) -> Any:
    if written.startswith("[") and written.endswith("]"):
        return [_scalar(item.strip()) for item in written[1:-1].split(",") if item.strip()]
    return _scalar(written)


def _unquoted(written: str) -> str:
    is_quoted = len(written) > 1 and written[0] == written[-1] and written[0] in "\"'"
    return written[1:-1] if is_quoted else written


def _scalar(written: str) -> Any:
    written = _unquoted(written)  # map_server reads a number in quotes too.
    try:
        return float({"true": "1", "false": "0"}.get(written.lower(), written))
    except ValueError:
        return written
