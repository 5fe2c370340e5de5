"""Read a TIFF picture or stack: the values that are stored, turned the way they are shown."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from edl_fem.errors import InputError
from edl_fem.meshing.readers.picture import Picture, one_channel, refuse_too_large
from edl_fem.meshing.readers.tiff_pages import page_values, turned_as_shown
from edl_fem.meshing.readers.tiff_spacing import stated_spacing

# tifffile labels the slices of a plain 3D array as channels when it writes for ImageJ or OME.
_MOST_CHANNELS = 4
_ALPHA = (tifffile.EXTRASAMPLE.ASSOCALPHA, tifffile.EXTRASAMPLE.UNASSALPHA)


def read_tiff(path: Path, channel: int | None) -> Picture:
    with _refusing_damage(), tifffile.TiffFile(path) as file:
        values, axes, notices = _stored(file, path)
        first: Any = file.pages.first
        spacing, is_scaled = stated_spacing(file)
        orientation = int(first.tags.valueof("Orientation", 1))
        has_alpha = bool(first.extrasamples) and first.extrasamples[-1] in _ALPHA

    kept = [k for k, axis in enumerate(axes) if axis in "YX" or values.shape[k] > 1]
    values, axes = values.reshape([values.shape[k] for k in kept]), "".join(axes[k] for k in kept)
    if axes == "CYX" and channel is None and len(values) > _MOST_CHANNELS:
        notices.append(f"The file's {len(values)} channels were taken as the slices of a stack.")
        axes = "ZYX"
    values = _without_channels(values, axes, channel, has_alpha)
    if values.ndim > 3:
        raise InputError(
            f"geometry.file: the image has {values.ndim} dimensions, of sizes {values.shape}. "
            "Save one stack of slices, from one point in time, as a file of its own."
        )
    if 1 < orientation <= 8:
        notices.append("The image was turned or mirrored as its orientation tag asks.")
        values = turned_as_shown(values, orientation)
        spacing = (*spacing[1::-1], *spacing[2:]) if orientation > 4 else spacing
    return Picture(values, spacing, is_scaled, tuple(notices))


def _stored(file: Any, path: Path) -> tuple[np.ndarray, str, list[str]]:
    """All the values, with a letter for each of their axes. Thumbnails do not count."""
    pages = [page for page in file.pages if not page.is_reduced and not page.is_mask]
    pages = pages or [file.pages.first]
    series = [each for each in file.series if not each.keyframe.is_reduced] or file.series
    shape, size = pages[0].shape, sum(page.size for page in pages)
    if len(series) == 1 and series[0].size >= size and not series[0].is_multifile:
        (only,) = series
        _refuse_too_large(only.shape, only.axes)
        if only.is_truncated:  # one heading for all its slices, as ImageJ saves a large stack
            return only.asarray(), only.axes, []
        notices = _slices_missing(file, pages)
        return page_values(list(only.pages), path).reshape(only.shape), only.axes, notices

    # Slices that were appended one by one, or saved in different ways, are a series each.
    is_plain = not any(file.is_ome or each.is_truncated or "C" in each.axes for each in series)
    if not is_plain or any(page.shape != shape for page in pages):
        raise InputError(
            "geometry.file: the file holds several separate images, or a part of one. Save one "
            "picture, or one stack whose slices are of the same size, as a file of its own."
        )
    axes = "Z" + pages[0].axes
    _refuse_too_large((len(pages), *shape), axes)
    return page_values(pages, path), axes, []


def _refuse_too_large(shape: tuple[int, ...], axes: str) -> None:
    """The colours of a voxel count as one."""
    refuse_too_large(
        tuple(size for size, axis in zip(shape, axes, strict=True) if axis != "S" or size > 4)
    )


def _slices_missing(file: Any, pages: list[Any]) -> list[str]:
    """A slice that was copied from a stack may keep its heading, but has nothing after it."""
    first, stated = pages[0], (file.imagej_metadata or {}).get("images", 1)
    if '"truncated": true' in first.description:
        raise ValueError("it ends before its last slice")
    if not isinstance(stated, int) or stated <= len(pages):
        return []
    end = first.dataoffsets[-1] + first.databytecounts[-1]
    if len(pages) == 1 and first.offset < end < file.filehandle.size - 1:
        raise ValueError(f"it ends before the last of its {stated} slices")
    return [f"The file's heading speaks of {stated} slices, but it holds {len(pages)}."]


def _without_channels(
    values: np.ndarray, axes: str, channel: int | None, has_alpha: bool
) -> np.ndarray:
    places = [k for k, axis in enumerate(axes) if axis in "CS"]
    values = np.moveaxis(values, places, range(len(places)))
    channels = values.reshape(prod(values.shape[: len(places)]), *values.shape[len(places) :])
    # Four slices are easily saved as colour planes, so a plane of opacity must be blank to go.
    if has_alpha and "S" in axes and channel is None:
        is_blank = (channels[-1] == channels[-1].flat[0]).all()
        channels = channels[:-1] if axes.endswith("S") or is_blank else channels
    problem = f"the image has {len(channels)} channels or colours"
    if len(axes) == 3:
        problem += (
            " (if they are slices, save it as .npy, or with tifffile's photometric='minisblack' "
            "and the axes 'ZYX')"
        )
    return one_channel(channels, channel, problem)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """tifffile only logs the pages that it cannot find, and then skips them or fills in zeros."""
    faults: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR and "TiffTag" not in record.getMessage():
            faults.append(record.getMessage().rpartition("> ")[2])
        return False

    logger = tifffile.logger()
    level, was_disabled, muted = logger.level, logger.disabled, logging.root.manager.disable
    logging.disable(logging.NOTSET)
    logger.setLevel(logging.ERROR)
    logger.disabled = False
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
        logger.disabled = was_disabled
        logger.setLevel(level)
        logging.disable(muted)
    if faults:
        raise ValueError(f"it is damaged or cut short: {faults[0]}")
