"""An image as a file holds it, and the step from its channels to one value for each voxel."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod

import numpy as np

from edl_fem.errors import InputError

MAX_VOXELS = 200_000_000


@dataclass(frozen=True)
class Picture:
    """`values` is on (y, x) or (z, y, x).

    `spacing` is the voxel's size along x, y and perhaps z, where the file states it. It is in
    metres if `is_scaled`, and otherwise gives only the voxel's proportions.
    """

    values: np.ndarray
    spacing: tuple[float, ...] = ()
    is_scaled: bool = False
    notices: tuple[str, ...] = ()


def one_channel(channels: np.ndarray, channel: int | None, problem: str) -> np.ndarray:
    """The channels run along the first axis. If they are all alike, any of them will do."""
    count = len(channels)
    choices = f"from 0 to {count - 1}" if count > 1 else "0, or leave it out"
    if channel is not None and channel >= count:
        raise InputError(f"geometry.channel: the image has no channel {channel}. Give {choices}.")
    if channel is None and not all(np.array_equal(other, channels[0]) for other in channels[1:]):
        raise InputError(
            f"geometry.file: {problem}, so a voxel has no single value. Say which channel holds "
            f"the phases with geometry.channel, {choices}, or save the image in greyscale."
        )
    return channels[channel or 0]


def refuse_too_large(shape: tuple[int, ...]) -> None:
    if prod(shape) > MAX_VOXELS:
        raise InputError(
            f"geometry.file: the image has {prod(shape):,} voxels, and the limit is "
            f"{MAX_VOXELS:,}. Save the part that you need as a file of its own."
        )
