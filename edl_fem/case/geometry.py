"""What every geometry shares, and the planar cell."""

from typing import Literal

from pydantic import Field

from edl_fem.case.base import Model
from edl_fem.case.units import Area, Length, Permittivity, Thickness


class GeometryBase(Model):
    """The Stern layer is by default half an ion thick, with the electrolyte's permittivity.

    `area` is the footprint of one electrode.
    """

    stern_thickness: Thickness | None = Field(default=None, kw_only=True)
    stern_relative_permittivity: Permittivity | None = Field(default=None, kw_only=True)
    area: Area | None = Field(default=None, kw_only=True)


class Planar(GeometryBase):
    """Two flat electrodes, with `gap` between their Stern planes."""

    kind: Literal["planar"] = Field(default="planar", kw_only=True)
    gap: Length
