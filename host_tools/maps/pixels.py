"""What every image decoder returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MAX_PIXELS = 25_000_000


@dataclass(frozen=True)
class Pixels:
    """Top row first, from 0 to 255."""

    gray: NDArray[np.float32]  # The mean of the color channels.
    alpha: NDArray[np.float32] | None


def check_size(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_PIXELS or max(width, height) > 100_000:
        raise ValueError(
            f"it is {width} by {height} pixels, and the limit is {MAX_PIXELS:,} in all"
        )
