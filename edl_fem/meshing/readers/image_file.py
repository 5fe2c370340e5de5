"""Read a segmented picture, a stack of pictures or a NumPy array as labels on (x, y[, z])."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.porous import Crop, Image
from edl_fem.errors import InputError
from edl_fem.meshing.readers.picture import Picture, one_channel, refuse_too_large

if TYPE_CHECKING:
    from PIL.Image import Image as Page

# Sizes that were rounded for the case file still agree with those in the image.
_SAME_SIZE = 0.01


@dataclass(frozen=True)
class Labels:
    """x counts columns, y rows and z pages. `voxel` is the size along each, in metres."""

    values: np.ndarray
    voxel: tuple[float, ...]
    notices: tuple[str, ...]


def read_labels(geometry: Image) -> Labels:
    """A stack that is one voxel long in y or z loses that axis."""
    picture = _picture(geometry.file, geometry.channel)
    values = picture.values.T
    voxel = _voxel(geometry.voxel_size, values.ndim)
    if geometry.crop is not None:
        values = _cropped(values, geometry.crop)
    axes = list(range(values.ndim))
    if values.ndim == 3 and 1 in values.shape[1:]:
        axes.remove(2 if values.shape[2] == 1 else 1)
        values = values.reshape(len(values), -1)
    notices = (*picture.notices, *_disagreement(picture, voxel, axes))
    return Labels(np.array(values), tuple(voxel[axis] for axis in axes), notices)


def _picture(path: Path, channel: int | None) -> Picture:
    """The first bytes tell the format, whatever the file is called."""
    try:
        with path.open("rb") as file:
            start = file.read(6)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if start[:2] in (b"II", b"MM"):
                from edl_fem.meshing.readers.tiff import read_tiff

                picture = read_tiff(path, channel)
            elif start == b"\x93NUMPY":
                picture = Picture(_array(path, channel))
            else:
                picture = _pages(path, channel)
        shape = picture.values.shape
        if picture.values.dtype.kind not in "biuf":
            raise ValueError("its values are not real numbers")
        if len(shape) not in (2, 3) or 0 in shape:
            raise ValueError(f"its shape is {shape}, and it must be 2D or 3D")
        return picture
    except (InputError, MemoryError):
        raise
    # The decoders meet a damaged file with errors of nearly every class.
    except Exception as error:
        raise InputError(
            f"geometry.file: cannot read {path.name} as an image ({str(error)[:200]}). Save it "
            "again as TIFF, as PNG, or as a .npy array of numbers."
        ) from None


def _array(path: Path, channel: int | None) -> np.ndarray:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    refuse_too_large(array.shape)
    return one_channel(array[None], channel, "")


def _pages(path: Path, channel: int | None) -> Picture:
    import PIL.Image
    from PIL import ImageSequence

    with PIL.Image.open(path, formats=("PNG", "BMP", "GIF")) as picture:
        refuse_too_large((*picture.size, getattr(picture, "n_frames", 1)))
        is_cut = len(picture.getbands()) > 1 and ";16B" in str(picture.tile)
        pages = [_values(page, channel) for page in ImageSequence.Iterator(picture)]
    notice = (
        "Only the upper 8 bits of this 16-bit PNG were read, because it has colour or "
        "transparency. To keep its values, save it in plain greyscale."
    )
    return Picture(pages[0] if len(pages) == 1 else np.stack(pages), notices=(notice,) * is_cut)


def _values(page: Page, channel: int | None) -> np.ndarray:
    """Grey levels, or the indices of a label image that is shown through a colour table."""
    if page.mode != "P" and len(page.getbands()) == 1:
        return one_channel(np.array(page)[None], channel, "")
    colours = np.moveaxis(np.array(page.convert("RGB")), 2, 0)
    if page.mode == "P" and channel is None and (colours != colours[0]).any():
        return np.array(page)
    return one_channel(colours, channel, "the image is in colour")


def _cropped(values: np.ndarray, crop: Crop) -> np.ndarray:
    fits = len(crop) == values.ndim and all(
        stop <= size for (_, stop), size in zip(crop, values.shape, strict=True)
    )
    if not fits:
        raise InputError(
            f"geometry.crop: it does not fit the image. Give one [start, stop] for each axis, "
            f"within {[[0, size] for size in values.shape]}."
        )
    return values[tuple(slice(*span) for span in crop)]


def _voxel(given: float | tuple[float, ...], dimension: int) -> tuple[float, ...]:
    if not isinstance(given, tuple):
        return (given,) * dimension
    if len(given) != dimension:
        raise InputError(
            f"geometry.voxel_size: it has {len(given)} lengths, and the image has {dimension} "
            f"axes. Give one length, or one for each of {', '.join('xyz'[:dimension])}."
        )
    return given


def _disagreement(picture: Picture, voxel: tuple[float, ...], axes: list[int]) -> list[str]:
    """Only the `axes` that are meshed matter."""
    stated = picture.spacing[: len(voxel)]
    ratios = [stated[axis] / voxel[axis] for axis in axes if axis < len(stated)]
    if picture.is_scaled:
        ratios.append(1.0)
    if not ratios or max(ratios) <= (1 + _SAME_SIZE) * min(ratios):
        return []

    def in_nm(sizes: tuple[float, ...]) -> str:
        return " × ".join(f"{size * 1e9:.4g}" for size in sizes) + " nm"

    proportions = " : ".join(f"{size / stated[0]:.4g}" for size in stated)
    in_file = f"size {in_nm(stated)}" if picture.is_scaled else f"proportions {proportions}"
    return [
        f"The file gives its voxels the {in_file}, but the run uses {in_nm(voxel)}. If the file "
        "is right, correct geometry.voxel_size, which takes one length for each axis."
    ]
