"""Turn values for the whole cell, or per mass, into values per area."""

from collections.abc import Iterator
from typing import Any, Protocol

from edl_fem.case.amounts import Amount
from edl_fem.case.base import Model
from edl_fem.case.device import electrode_mass
from edl_fem.case.geometry import GeometryBase
from edl_fem.errors import InputError
from edl_fem.parsing.messages import KeyProblem

# The unit per area that stands for each total, and the power of the area that leads to it.
_TOTALS = {
    "A": ("mA/cm2", -1),
    "W": ("mW/cm2", -1),
    "J/K": ("J/(m2 K)", -1),
    "ohm": ("ohm cm2", 1),
    "K/W": ("m2 K/W", 1),
}
_PER_MASS = {"A/kg": "A", "W/kg": "W"}


class _HasGeometry(Protocol):
    @property
    def geometry(self) -> GeometryBase: ...


def per_area(
    value: float, cell: _HasGeometry, area: float | None, mass: float | None = None
) -> float:
    """A current, power, resistance, heat capacity or thermal resistance, in SI for one m².

    `area` is how many m² the cell has, or None. `mass` is that of both electrodes together, if
    it takes a mesh to know it.
    """
    if not isinstance(value, Amount) or value == 0:
        return float(value)
    number, unit = float(value), value.unit
    if unit in _PER_MASS:
        if (mass := mass or electrode_mass(cell.geometry)) is None:
            raise InputError(
                "a value per mass needs the mass of the electrodes, which is known for "
                "a device with geometry.area and each electrode's density. Give those, "
                f"or give this in {_PER_MASS[unit]} or per area."
            )
        number, unit = number * mass, _PER_MASS[unit]
    if unit not in _TOTALS:
        return number
    instead, power = _TOTALS[unit]
    if area is None:
        raise InputError(
            f"{number:g} {unit} needs the cell's area. Give geometry.area, such as "
            f'"1 cm2", or give this per area, in {instead}.'
        )
    return number * area if power > 0 else number / area


def require_sizes(cell: _HasGeometry, node: Any, *keys: str | int) -> None:
    """Refuse any value in `node` that needs an area or a mass which the cell lacks."""
    for path, amount in amounts_in(node, *keys):
        try:
            per_area(amount, cell, cell.geometry.area)
        except InputError as error:
            raise KeyProblem(str(error), *path) from None


def amounts_in(node: Any, *keys: str | int) -> Iterator[tuple[tuple[str | int, ...], Amount]]:
    if isinstance(node, Amount):
        yield keys, node
    elif isinstance(node, Model):
        for name, value in node:
            yield from amounts_in(value, *keys, name)
    elif isinstance(node, tuple) and node and isinstance(node[0], Model | Amount):
        for index, item in enumerate(node):
            yield from amounts_in(item, *keys, index)
