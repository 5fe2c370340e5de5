"""Decode the pages of a TIFF file.

tifffile needs the large package imagecodecs for LZW and some other compressions. Without it,
Pillow decodes them, and what Pillow does to make a page fit for viewing is undone.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from edl_fem.errors import InputError

# For each value of the orientation tag: the steps along rows and along columns, before any swap.
_STEPS = {2: (1, -1), 3: (-1, -1), 4: (-1, 1), 6: (-1, 1), 7: (-1, -1), 8: (1, -1)}


def page_values(pages: list[Any], path: Path) -> np.ndarray:
    """The stored values, page by page along the first axis."""
    if any(page is None for page in pages):
        raise ValueError("some of its slices are missing")
    for page in pages:
        ends = np.add(page.dataoffsets, page.databytecounts)
        if page.keyframe.compression != 1 and ends.max() > page.parent.filehandle.size:
            raise ValueError("it is cut short")
    try:
        return np.stack([page.asarray() for page in pages])
    except Exception as error:
        is_known = all(page.keyframe.compression in tifffile.TIFF.DECOMPRESSORS for page in pages)
        if is_known and "imagecodecs" not in str(error):
            raise
    return np.stack(_through_pillow(pages, path))


def turned_as_shown(values: np.ndarray, orientation: int) -> np.ndarray:
    """The last two axes are rows and columns."""
    rows, columns = _STEPS.get(orientation, (1, 1))
    values = values[..., ::rows, ::columns]
    return values.swapaxes(-1, -2) if 4 < orientation <= 8 else values


def _through_pillow(pages: list[Any], path: Path) -> list[np.ndarray]:
    from PIL import Image

    for tags in (page.keyframe for page in pages):
        # Pillow reads no wider values, cuts colours to 8 bits, and may swap these bytes twice.
        is_swapped = tags.parent.byteorder == ">" and tags.dtype.name not in ("uint16", "bool")
        widest = 8 if tags.samplesperpixel > 1 or is_swapped else 32
        if tags.bitspersample > widest or tags.dtype == np.float16:
            raise InputError(
                f"geometry.file: {path.name} holds {tags.dtype.name} values with a compression "
                "that needs one more package. Run `pip install imagecodecs`, or save the image "
                "uncompressed or with deflate (zlib)."
            )
    decoded = []
    with path.open("rb") as file, Image.open(file, formats=("TIFF",)) as picture:
        for page in pages:
            picture.seek(page.index)
            decoded.append(_as_stored(np.array(picture), page.keyframe))
    return decoded


def _as_stored(shown: np.ndarray, tags: Any) -> np.ndarray:
    orientation = int(tags.tags.valueof("Orientation", 1))
    values = np.moveaxis(shown, 2, 0) if shown.ndim == 3 else shown
    values = turned_as_shown(values, {6: 8, 8: 6}.get(orientation, orientation))
    if values.ndim == 3 and tags.axes.endswith("S"):
        values = np.moveaxis(values, 0, 2)
    if tags.photometric == tifffile.PHOTOMETRIC.MINISWHITE and tags.bitspersample <= 8:
        values = ~values
    if 1 < tags.bitspersample < 8 and tags.photometric != tifffile.PHOTOMETRIC.PALETTE:
        values = values // (255 // (2**tags.bitspersample - 1))
    return values.astype(tags.dtype)
