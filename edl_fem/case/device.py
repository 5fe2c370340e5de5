"""A whole device: two porous electrodes and a separator, each described by its averages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from edl_fem.case import units
from edl_fem.case.amounts import Amount, SurfaceArea
from edl_fem.case.base import Model
from edl_fem.case.geometry import GeometryBase
from edl_fem.case.porous import GroupLabels
from edl_fem.case.units import Measure
from edl_fem.parsing.messages import KeyProblem

_Porosity = Annotated[float, Measure("a share of the volume", "", "0.35", high=1, positive=True)]
_Tortuosity = Annotated[float, Measure("a tortuosity", "", "2", low=1)]
_NEEDED = (
    "porosity",
    "surface_area",
    "pore_width",
    "conductivity",
    "heat_capacity",
    "thermal_conductivity",
)


class Electrode(Model):
    """A porous electrode. Ions travel in its voids (`porosity`) and are stored in its pores.

    As a device's `working` or `counter`, a complete one replaces `electrode`, and one with only
    some keys overrides those. The thermal properties are the wet layer's, `density` the dry one's.
    """

    thickness: units.Length | None = None
    porosity: _Porosity | None = None
    tortuosity: _Tortuosity | None = None
    surface_area: SurfaceArea | None = None
    pore_width: units.Length | None = None
    conductivity: units.Conductivity | None = None
    heat_capacity: units.HeatCapacity | None = None
    thermal_conductivity: units.ThermalConductivity | None = None
    density: units.Density | None = None


class Separator(Model):
    """The layer between the electrodes. The thermal properties are the wet layer's."""

    thickness: units.Length | None = None
    porosity: _Porosity
    tortuosity: _Tortuosity | None = None
    heat_capacity: units.HeatCapacity
    thermal_conductivity: units.ThermalConductivity


class Device(GeometryBase):
    """Electrode, separator and electrode, between two collectors of footprint `area`."""

    kind: Literal["device"] = Field(default="device", kw_only=True)
    area: units.Area | None = None
    electrode: Electrode | None = None
    separator: Separator
    working: Electrode | None = None
    counter: Electrode | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        electrodes(self)
        if self.separator.thickness is None:
            raise KeyProblem("is missing. Add this key.", "separator", "thickness")
        return self


class DeviceMesh(GeometryBase):
    """A device's materials on the regions of a Gmsh file with coordinates in `unit`."""

    kind: Literal["device_mesh"] = Field(default="device_mesh", kw_only=True)
    file: units.File
    unit: units.LengthUnit
    electrode: Electrode | None = None
    separator: Separator
    working: Electrode | None = None
    counter: Electrode | None = None
    working_region: GroupLabels = Field(default=("working",), kw_only=True)
    counter_region: GroupLabels = Field(default=("counter",), kw_only=True)
    separator_region: GroupLabels = Field(default=("separator",), kw_only=True)
    working_collector: GroupLabels = Field(default=("working_collector",), kw_only=True)
    counter_collector: GroupLabels = Field(default=("counter_collector",), kw_only=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        electrodes(self)
        return self


@dataclass(frozen=True)
class Layer:
    """A separator with its defaults filled in, in SI. On a mesh the thickness is zero."""

    thickness: float
    porosity: float
    tortuosity: float
    heat_capacity: float
    thermal_conductivity: float


@dataclass(frozen=True)
class ElectrodeLayer(Layer):
    """An electrode with its defaults filled in, and its `surface_area` per volume."""

    surface_area: float
    pore_width: float
    conductivity: float
    density: float | None

    @property
    def pore_share(self) -> float:
        return self.surface_area * self.pore_width / 2


def electrodes(device: Device | DeviceMesh) -> tuple[ElectrodeLayer, ElectrodeLayer]:
    """The working and the counter electrode."""
    return _electrode(device, "working"), _electrode(device, "counter")


def separator(device: Device | DeviceMesh) -> Layer:
    return Layer(**_with_defaults(device, dict(device.separator)))


def electrode_mass(geometry: GeometryBase, volumes: Sequence[float] = (1.0, 1.0)) -> float | None:
    """The dry mass of both electrodes together, if it is known.

    For a mesh from a file, `volumes` are each electrode's, per footprint. Without them, the value
    only says that the mass will be known.
    """
    if not isinstance(geometry, Device | DeviceMesh) or geometry.area is None:
        return None
    layers = zip(electrodes(geometry), volumes, strict=True)
    loadings = [(layer.thickness or volume) * (layer.density or 0.0) for layer, volume in layers]
    return geometry.area * sum(loadings) if all(loadings) else None


def given_keys(device: Device | DeviceMesh, side: str) -> Electrode:
    """The keys of the "working" or "counter" electrode, with those that it takes over."""
    own: Electrode = getattr(device, side) or Electrode()
    if device.electrode is None or not _missing(device, own):
        return own
    return device.electrode.model_copy(update={key: new for key, new in own if new is not None})


def _missing(device: Device | DeviceMesh, electrode: Electrode) -> list[str]:
    needed = ("thickness", *_NEEDED) if isinstance(device, Device) else _NEEDED
    return [name for name in needed if getattr(electrode, name) is None]


def _electrode(device: Device | DeviceMesh, side: str) -> ElectrodeLayer:
    table = "electrode" if getattr(device, side) is None else side
    if getattr(device, table) is None:
        raise KeyProblem("is missing. Give it, or give both working and counter.", "electrode")
    given = given_keys(device, side)
    keys: dict[str, Any] = dict(given)
    if missing := _missing(device, given):
        fix = f"Add it, and also {', '.join(missing[1:])}." if missing[1:] else "Add this key."
        raise KeyProblem(f"is missing. {fix}", table, missing[0])
    if isinstance(keys["surface_area"], Amount):
        if keys["density"] is None:
            raise KeyProblem(
                "is missing, and a surface area per mass needs it. Give the dry layer's, "
                'such as "0.6 g/cm3", or give surface_area per volume.',
                table,
                "density",
            )
        keys["surface_area"] *= keys["density"]
    layer = ElectrodeLayer(**_with_defaults(device, keys))
    if layer.porosity + layer.pore_share > 1 + 1e-12:
        raise KeyProblem(
            f"the voids ({layer.porosity:.3g} of the volume) and the pores (surface_area × "
            f"pore_width / 2 = {layer.pore_share:.3g}) add up to more than 1. Lower porosity, "
            "which leaves out the pores, or surface_area, or pore_width.",
            table,
        )
    return layer


def _with_defaults(device: Device | DeviceMesh, keys: dict[str, Any]) -> dict[str, Any]:
    return keys | {
        "thickness": keys["thickness"] if isinstance(device, Device) else 0.0,
        "tortuosity": keys["tortuosity"] or keys["porosity"] ** -0.5,
    }
