"""Sort the voxels of a segmented image into electrolyte, electrode and insulator."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np

from edl_fem.case.porous import Image
from edl_fem.errors import InputError
from edl_fem.meshing.plain import file_stamp, refuse_too_many
from edl_fem.meshing.readers.image_file import read_labels

CROP_FIX = "Choose a smaller part of the image with geometry.crop."
_MOST_PHASES = 32


@dataclass(frozen=True)
class Microstructure:
    """Masks on (x, y[, z]). The collector lies before the first x, and the gap after the last."""

    liquid: np.ndarray
    insulating: np.ndarray
    voxel: tuple[float, ...]
    wetted_faces: int
    wetted_per_footprint: float
    figures: dict[str, Any]
    notices: tuple[str, ...]


def microstructure(geometry: Image) -> Microstructure:
    """The image is read again only when the file has changed."""
    return _microstructure(geometry, file_stamp(geometry.file))


@lru_cache(maxsize=2)
def _microstructure(geometry: Image, stamp: tuple[int, int]) -> Microstructure:
    labels = read_labels(geometry)
    pore, voxel = _pore_voxels(labels.values, geometry), labels.voxel
    is_open, closed_count = _joined_to(pore, -1)
    is_wired, loose_count = _joined_to(~pore, 0)
    closed, loose = pore & ~is_open, ~pore & ~is_wired
    liquid = _without_pinches(is_open)
    filled = int(is_open.sum() - liquid.sum())
    insulating = np.zeros_like(pore)
    if geometry.unconnected_solid == "insulator":
        insulating = _with_filled_voxels(loose, is_wired, is_open & ~liquid)

    faces = _wetted_faces(liquid, ~liquid & ~insulating)
    if not any(faces):
        raise InputError(
            "geometry.unconnected_solid: no solid that is joined to the collector (the image's "
            'left edge) touches the electrolyte. Set it to "electrode", or crop differently.'
        )
    roughness = sum(n * (voxel[0] / size) for n, size in zip(faces, voxel, strict=True))
    roughness /= pore[0].size
    area_unit = "m" if pore.ndim == 2 else "m2"
    figures = {
        "porosity": float(pore.mean()),
        "open_porosity": float(liquid.mean()),
        f"wetted_area_{area_unit}": roughness * pore[0].size * prod(voxel[1:]),
        "wetted_area_per_footprint": roughness,
        "closed_pores": closed_count,
        "closed_pore_fraction": float(closed.mean()),
        "unconnected_solids": loose_count,
        "unconnected_solid_fraction": float(loose.mean()),
        "filled_voxels": filled,
    }
    notices = list(labels.notices)
    if closed_count:
        notices.append(
            f"Closed pores, which no ion can reach from the gap, were left out: {closed_count}, "
            f"with {100 * closed.mean():.3g}% of the image."
        )
    if loose_count:
        notices.append(
            f"Pieces of solid have no path to the collector within the image: {loose_count}, with "
            f"{100 * loose.mean():.3g}% of the image. They are treated as "
            f"{geometry.unconnected_solid}; geometry.unconnected_solid chooses."
        )
    if filled:
        notices.append(
            "Pore voxels were filled where walls meet only along an edge or at a corner, with any "
            f"that this cut off: {filled}, or {100 * filled / pore.size:.3g}% of the image."
        )
    return Microstructure(liquid, insulating, voxel, sum(faces), roughness, figures, tuple(notices))


def _pore_voxels(labels: np.ndarray, geometry: Image) -> np.ndarray:
    # 0.1 in single precision is not the 0.1 of the case.
    with np.errstate(over="ignore"):
        wanted = np.array(geometry.pore, labels.dtype if labels.dtype.kind == "f" else float)
    pore = np.isin(labels, wanted)
    refuse_too_many(2 * int(np.count_nonzero(pore)), CROP_FIX)
    values = np.unique(labels).astype(float)
    if len(values) > _MOST_PHASES or not np.isfinite(values).all():
        raise InputError(
            f"geometry.file: the image has {len(values)} different values, from {values[0]:g} to "
            f"{values[-1]:g}, so it is not segmented. Threshold it, and save it without smoothing."
        )
    if pore.all() or not pore.any():
        raise InputError(
            f"geometry.pore: {'every' if pore.any() else 'no'} voxel has a value in "
            f"[{_listed(geometry.pore)}]. Choose the pore's values from those found, or crop "
            f"differently. Values found: {_listed(values)}."
        )
    return pore


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.{16 if value.is_integer() else 7}g}" for value in values)


def _joined_to(phase: np.ndarray, x: int) -> tuple[np.ndarray, int]:
    """The voxels with a path through faces to the slice `x`, and the number of other pieces."""
    from scipy.ndimage import label

    pieces, count = label(phase)
    touching = np.setdiff1d(pieces[x], [0])
    return np.isin(pieces, touching), count - len(touching)


def _without_pinches(liquid: np.ndarray) -> np.ndarray:
    """Fill voxels until no vertex has walls that face in opposite directions.

    At such a vertex two pores would leak into each other through a point, and no boundary layer
    could leave both walls.
    """
    from numpy.lib.stride_tricks import sliding_window_view

    liquid = liquid.copy()
    while True:
        before = np.count_nonzero(liquid)
        for axis in range(liquid.ndim):
            view = np.moveaxis(liquid, axis, 0)
            window = tuple(min(2, size) for size in view.shape[1:])
            across = tuple(range(1, view.ndim))
            opens, closes = view[1:] & ~view[:-1], view[:-1] & ~view[1:]
            pinched = np.logical_and(
                *(
                    sliding_window_view(walls, window, across).any(axis=tuple(-a for a in across))  # type: ignore[call-overload]
                    for walls in (opens, closes)
                )
            )
            for shift in np.ndindex(window):
                spans = (slice(s, s + n) for s, n in zip(shift, pinched.shape[1:], strict=True))
                part = (slice(None), *spans)
                view[:-1][part] &= ~(pinched & closes[part])
        liquid = _joined_to(liquid, -1)[0]
        if np.count_nonzero(liquid) == before:
            return liquid


def _with_filled_voxels(loose: np.ndarray, wired: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """A filled voxel conducts only if it touches solid that does."""
    from scipy.ndimage import binary_dilation

    return loose | (filled & ~binary_dilation(wired))


def _wetted_faces(liquid: np.ndarray, conducting: np.ndarray) -> list[int]:
    """How many face along each axis."""
    faces = []
    for axis in range(liquid.ndim):
        wet, wall = np.moveaxis(liquid, axis, 0), np.moveaxis(conducting, axis, 0)
        faces.append(int((wet[1:] & wall[:-1]).sum() + (wet[:-1] & wall[1:]).sum()))
    faces[0] += int(liquid[0].sum() + conducting[-1].sum())
    return faces
