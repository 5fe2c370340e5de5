"""Porous electrodes. Both electrodes are alike, and `gap` lies between their faces."""

from math import isfinite
from numbers import Integral, Real
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    StrictBool,
    ValidationInfo,
    model_validator,
)

from edl_fem.case.geometry import GeometryBase
from edl_fem.case.units import LENGTH, File, Length, LengthUnit, as_items, whole_number
from edl_fem.errors import InputError
from edl_fem.parsing.messages import KeyProblem, shown


def _listed(value: Any) -> tuple[Any, ...]:
    plain = value.tolist() if hasattr(value, "tolist") else value
    return tuple(plain) if isinstance(plain, list | tuple) else (plain,)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _groups(value: Any) -> tuple[str | int, ...]:
    groups = _listed(value)
    if not groups or not all(isinstance(group, str) or _is_whole(group) for group in groups):
        raise InputError(
            f"{shown(value)} cannot be used. Give a group's name or number, or a list of them."
        )
    return tuple(group if isinstance(group, str) else int(group) for group in groups)


def _voxel_values(value: Any) -> tuple[float, ...]:
    values = _listed(value)
    if not values or not all(isinstance(item, Real) and isfinite(item) for item in values):
        raise InputError(f"{shown(value)} cannot be used. Give a voxel value, or a list of them.")
    return tuple(float(item) for item in values)


def _crop(value: Any) -> tuple[tuple[int, ...], ...]:
    spans = [_listed(span) for span in _listed(value)]
    if len(spans) not in (2, 3) or not all(
        len(span) == 2 and all(map(_is_whole, span)) and 0 <= span[0] < span[1] for span in spans
    ):
        raise InputError(
            f"{shown(value)} cannot be used. Give [start, stop] in voxels for x, y and, in a "
            "stack, z, with 0 <= start < stop: for example [[0, 32], [16, 48]]."
        )
    return tuple((int(start), int(stop)) for start, stop in spans)


def _revolved(value: Any) -> bool | str:
    if not isinstance(value, bool | str) or value not in (True, False, "x", "y", "z"):
        raise InputError(
            f'{shown(value)} cannot be used. Give true, false, or the axis: "x", "y" or "z".'
        )
    return value


def _voxel_size(value: Any, info: ValidationInfo) -> float | tuple[float, ...]:
    sizes = tuple(LENGTH.read(size, info.context) for size in as_items(value))
    if len(sizes) not in (1, 2, 3):
        raise InputError(
            f"{shown(value)} cannot be used. Give one length, or one for each of x, y and, in a "
            'stack, z: for example ["1 nm", "1 nm", "5 nm"].'
        )
    return sizes[0] if len(sizes) == 1 else sizes


VoxelSize = Annotated[Length | tuple[Length, ...], PlainValidator(_voxel_size)]
Revolved = Annotated[bool | Literal["x", "y", "z"], BeforeValidator(_revolved)]
GroupLabels = Annotated[tuple[str | int, ...], BeforeValidator(_groups)]
VoxelValues = Annotated[tuple[float, ...], BeforeValidator(_voxel_values)]
Crop = Annotated[tuple[tuple[int, int], ...], BeforeValidator(_crop)]


def _require_narrower(key: str, width: float, pitch: float) -> None:
    if width >= pitch:
        raise KeyProblem(
            f"{width * 1e9:g} nm does not fit in the pitch of {pitch * 1e9:g} nm. "
            "Make it narrower, or widen the pitch.",
            key,
        )


class SlitPores(GeometryBase):
    """Parallel slits, one in each `pitch`."""

    kind: Literal["slit_pores"] = Field(default="slit_pores", kw_only=True)
    pore_width: Length
    pore_depth: Length
    pitch: Length
    gap: Length

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _require_narrower("pore_width", self.pore_width, self.pitch)
        return self


class CylindricalPores(GeometryBase):
    """Round pores, `pitch` apart."""

    kind: Literal["cylindrical_pores"] = Field(default="cylindrical_pores", kw_only=True)
    pore_diameter: Length
    pore_depth: Length
    pitch: Length
    gap: Length

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _require_narrower("pore_diameter", self.pore_diameter, self.pitch)
        return self


class Pillars(GeometryBase):
    """A square array of square pillars, `pitch` apart."""

    kind: Literal["pillars"] = Field(default="pillars", kw_only=True)
    pillar_width: Length
    pillar_height: Length
    pitch: Length
    gap: Length

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _require_narrower("pillar_width", self.pillar_width, self.pitch)
        return self


class MeshFile(GeometryBase):
    """A Gmsh file with coordinates in `unit`, and its groups by name or number.

    `axisymmetric` revolves a 2D mesh about the axis that it names, or with True about the only
    one that is possible. The footprint is the cell's shadow along `footprint_axis`.
    """

    kind: Literal["mesh"] = Field(default="mesh", kw_only=True)
    file: File
    unit: LengthUnit
    working: GroupLabels
    counter: GroupLabels
    electrolyte: GroupLabels | None = None
    refine: StrictBool = False
    allow_coarse: StrictBool = False
    axisymmetric: Revolved = Field(default=False, kw_only=True)
    footprint_axis: Literal["x", "y", "z"] | None = Field(default=None, kw_only=True)


class Image(GeometryBase):
    """A segmented image or stack of one electrode, with the collector on its left edge.

    `pore` lists the voxel values that are electrolyte. `crop` is [start, stop] along x (columns),
    y (rows) and z (pages), and `voxel_size` is one length, or one for each. `channel` counts
    from 0.
    """

    kind: Literal["image"] = Field(default="image", kw_only=True)
    file: File
    voxel_size: VoxelSize
    gap: Length
    pore: VoxelValues = (0.0,)
    crop: Crop | None = None
    unconnected_solid: Literal["electrode", "insulator"] = "electrode"
    channel: Annotated[int, whole_number(0, 9999)] | None = Field(default=None, kw_only=True)
