"""Whether the ions fit into a built-in geometry.

This is asked before a run, not when a case is read, so that stored results always open.
"""

from edl_fem.case.case import Case
from edl_fem.case.derived import species
from edl_fem.case.device import Device, electrodes, separator
from edl_fem.case.geometry import Planar
from edl_fem.case.porous import CylindricalPores, Pillars, SlitPores
from edl_fem.errors import InputError


def require_room(case: Case) -> None:
    """Refuse a cell that is shorter than its smallest ion: no continuum describes that.

    Pores may be narrower, since their width is only the room for the centres of the ions.
    """
    smallest = min(ion.diameter or 0.0 for ion in species(case.electrolyte) if ion.charge)
    for key, (what, length) in _lengths(case).items():
        if length < smallest:
            raise InputError(
                f"geometry.{key}: {what} is {length * 1e9:.3g} nm, less than the "
                f"{smallest * 1e9:.3g} nm of the smallest ion. Check the unit, or make it larger."
            )


def _lengths(case: Case) -> dict[str, tuple[str, float]]:
    match geometry := case.geometry:
        case Planar():
            return {"gap": ("the gap", geometry.gap)}
        case SlitPores() | CylindricalPores():
            return {"gap": ("the gap with both pores", geometry.gap + 2 * geometry.pore_depth)}
        case Pillars():
            return {"gap": ("the gap with both pillars", geometry.gap + 2 * geometry.pillar_height)}
        case Device():
            lengths = {"separator.thickness": ("the thickness", separator(geometry).thickness)}
            for side, layer in zip(("working", "counter"), electrodes(geometry), strict=True):
                table = side if getattr(geometry, side) else "electrode"
                lengths[f"{table}.thickness"] = ("the thickness", layer.thickness)
            return lengths
    return {}
