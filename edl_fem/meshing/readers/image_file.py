"""Read a segmented picture, a stack of pictures or a NumPy array as labels on (x, y[, z])."""

from __future__ import annotations

import warnings
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.porous import Crop
from edl_fem.errors import InputError

if TYPE_CHECKING:
    from PIL.Image import Image as Picture

MAX_VOXELS = 200_000_000


def read_labels(path: Path, crop: Crop | None) -> np.ndarray:
    """x counts columns, y rows and z pages. An axis that is one voxel long is dropped."""
    from PIL.Image import DecompressionBombError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stored = _array(path) if path.suffix.lower() == ".npy" else _pages(path)
    except InputError:
        raise
    except (OSError, ValueError, EOFError, SyntaxError, TypeError, DecompressionBombError) as error:
        raise InputError(
            f"geometry.file: cannot read {path.name} as an image ({error}). Save it as PNG, as "
            "an 8- or 16-bit TIFF, or as a .npy array of numbers."
        ) from None
    labels = stored.T
    if crop is not None:
        fits = len(crop) == labels.ndim and all(
            stop <= size for (_, stop), size in zip(crop, labels.shape, strict=True)
        )
        if not fits:
            raise InputError(
                f"geometry.crop: it does not fit the image. Give one [start, stop] for each axis, "
                f"within {[[0, size] for size in labels.shape]}."
            )
        labels = labels[tuple(slice(*span) for span in crop)]
    if labels.ndim == 3 and 1 in labels.shape[1:]:
        labels = labels.reshape(len(labels), -1)
    return np.array(labels)


def _array(path: Path) -> np.ndarray:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "biuf":
        raise ValueError("it is not one array of numbers")
    if array.ndim not in (2, 3) or not array.size:
        raise ValueError(f"its shape is {array.shape}, and it must be 2D or 3D")
    _refuse_too_large(array.shape)
    return array


def _pages(path: Path) -> np.ndarray:
    from PIL import Image, ImageSequence

    with Image.open(path, formats=("PNG", "TIFF", "BMP", "GIF")) as picture:
        _refuse_too_large((*picture.size, getattr(picture, "n_frames", 1)))
        pages = [_values(page) for page in ImageSequence.Iterator(picture)]
    return pages[0] if len(pages) == 1 else np.stack(pages)


def _values(page: Picture) -> np.ndarray:
    """Grey levels, or the indices of a label image that is shown through a colour table."""
    if page.mode != "P" and len(page.getbands()) == 1:
        return np.array(page)
    colours = np.array(page.convert("RGB"))
    is_grey = (colours == colours[..., :1]).all()
    if page.mode == "P" and (page.format == "TIFF" or not is_grey):
        return np.array(page)
    if not is_grey:
        raise InputError(
            "geometry.file: the image is in colour, so a voxel has no single value. Save it in "
            "greyscale, with one level for each phase."
        )
    return colours[..., 0]


def _refuse_too_large(shape: tuple[int, ...]) -> None:
    if prod(shape) > MAX_VOXELS:
        raise InputError(
            f"geometry.file: the image has {prod(shape):,} voxels, and the limit is "
            f"{MAX_VOXELS:,}. Save the part that you need as a file of its own."
        )
