"""The size of a voxel, as ImageJ, OME or the plain tags of a TIFF file state it."""

from __future__ import annotations

import math
import re
from typing import Any

_METRES = {"pm": 1e-12, "å": 1e-10, "nm": 1e-9, "um": 1e-6, "micron": 1e-6, "mm": 1e-3, "m": 1.0}
_METRES |= dict.fromkeys(("µm", "μm", r"\u00b5m", "microns"), 1e-6) | {"cm": 1e-2}


def stated_spacing(file: Any) -> tuple[tuple[float, ...], bool]:
    """Along x, y and perhaps z, and whether that is in metres. Nothing, if it makes no sense."""
    try:
        sizes, units = _of_ome(file.ome_metadata) if file.is_ome else _of_tags(file)
    except (ArithmeticError, TypeError, ValueError):
        return (), False
    if len(sizes) < 2 or not all(0 < size < math.inf for size in sizes):
        return (), False
    scales = [_METRES.get(str(unit).lower(), 0.0) for unit in units[: len(sizes)]]
    if not all(scales):
        return tuple(sizes), False
    return tuple(size * scale for size, scale in zip(sizes, scales, strict=True)), True


def _of_tags(file: Any) -> tuple[list[float], list[str]]:
    """Dots per inch are meant for a printer, so only ImageJ's unit counts."""
    sizes = [1 / dots for dots in file.pages.first.resolution]
    heading = file.imagej_metadata or {}
    if "spacing" in heading:
        sizes.append(abs(float(heading["spacing"])))
    return sizes, [heading.get(f"{axis}unit", heading.get("unit", "")) for axis in "xyz"]


def _of_ome(xml: str) -> tuple[list[float], list[str]]:
    stated = dict(re.findall(r'PhysicalSize([XYZ](?:Unit)?)="([^"]*)"', xml)[::-1])
    axes = "XYZ" if "Z" in stated else "XY"
    sizes = [float(stated.get(axis, 0)) for axis in axes]
    return sizes, [stated.get(f"{axis}Unit", "µm") for axis in axes]
