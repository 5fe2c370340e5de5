"""What a case will take, found without solving it."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from edl_fem.case import Case
from edl_fem.case.derived import notices, stern_thickness
from edl_fem.case.workload import total_duration
from edl_fem.jobs.memory import available_memory
from edl_fem.models.choice import setup_for
from edl_fem.models.device.setup import DeviceSetup
from edl_fem.models.resolved.setup import ResolvedSetup
from edl_fem.models.setup import Setup
from edl_fem.plots.markup import notebook, pairs
from edl_fem.results.basis import Basis
from edl_fem.results.style import aligned, in_lab_units
from edl_fem.simulation.remarks import STARVED

_LIBRARIES_BYTES = 145e6
_VALID = "The case is valid."


@dataclass(frozen=True)
class Estimate:
    """A valid case's scales and size, in SI. `print` shows them in lab units.

    `duration_s` is None if cut-offs decide it. `memory_bytes` is a rough figure for one process
    with the case's linear solver. An impedance step takes more. `stern_thickness_m` is 0 where
    the layer is given by its capacitance.

    A device also has rough values for a charge to `voltage_V`, the highest that its protocol
    should reach: capacitance and resistance per m² of footprint, and the share of the salt that
    the charge asks for.
    """

    dimension: int
    debye_length_m: float
    stern_thickness_m: float
    debye_time_s: float
    charging_time_s: float
    diffusion_time_s: float
    thermal_time_s: float
    duration_s: float | None
    tolerance: float
    cells: int
    unknowns: int
    memory_bytes: float
    notices: tuple[str, ...]
    _: KW_ONLY
    area_m2: float | None = None
    electrode_mass_kg: float | None = None
    voltage_V: float | None = None
    capacitance_F_m2: float | None = None
    resistance_ohm_m2: float | None = None
    salt_share: float | None = None

    def __str__(self) -> str:
        return "\n".join([_VALID, *aligned(self._rows()), *(f"Notice: {n}" for n in self.notices)])

    def _repr_html_(self) -> str:
        return notebook(_VALID, pairs(self._rows()), self.notices)

    def _rows(self) -> list[tuple[str, str]]:
        def shown(value: float | None, si_unit: str, remark: str = "") -> str:
            return in_lab_units(value, si_unit, digits=3) + remark if value else ""

        def of_cell(value: float | None, si_unit: str, remark: str) -> str:
            factor, unit = Basis(self.area_m2).shown(si_unit)
            return f"about {shown(value * factor, unit, remark)}" if value else ""

        charged = f"up to {shown(self.voltage_V, 'V')}"
        rows = {
            "Area": shown(self.area_m2, "m^2"),
            "Electrode mass": shown(self.electrode_mass_kg, "kg", ", of both electrodes"),
            "Capacitance": of_cell(self.capacitance_F_m2, "F/m^2", f", {charged}"),
            "Resistance": of_cell(self.resistance_ohm_m2, "ohm m^2", ", in steady charging"),
            "Salt": f"charging {charged} asks for {self.salt_share:.0%} of it"
            if self.salt_share
            else "",
            "Debye length": shown(self.debye_length_m, "m"),
            "Stern layer": shown(self.stern_thickness_m, "m"),
            "Debye time": shown(self.debye_time_s, "s"),
            "Charging time (RC)": shown(self.charging_time_s, "s"),
            "Diffusion time": shown(self.diffusion_time_s, "s"),
            "Thermal time": shown(self.thermal_time_s, "s"),
            "Protocol": "until its cut-offs"
            if self.duration_s is None
            else shown(self.duration_s, "s"),
            "Mesh": f"{self.cells:,} cells in {self.dimension}D, for a tolerance of "
            f"{self.tolerance:g}",
            "Unknowns": f"{self.unknowns:,}",
            "Memory": f"about {_in_bytes(self.memory_bytes)} in one process",
        }
        return [(label, text) for label, text in rows.items() if text]


def estimate(case: Case) -> Estimate:
    """Builds the mesh as plain arrays, so that it refuses whatever a run would refuse."""
    setup = setup_for(case)
    cells, nodes, per_node, mesh_notices = setup.mesh_size()
    memory = _memory(setup, nodes, per_node)
    own = _of_device(setup) if isinstance(setup, DeviceSetup) else _of_resolved_cell(setup)
    warnings = _salt_warning(own.get("salt_share", 0.0)), _memory_warning(setup, memory)
    return Estimate(
        dimension=setup.dimension,
        debye_length_m=setup.scales.length,
        stern_thickness_m=0.0 if case.stern else stern_thickness(case),
        debye_time_s=setup.scales.time,
        duration_s=total_duration(case.protocol),
        tolerance=setup.tolerance,
        cells=cells,
        unknowns=nodes * per_node,
        memory_bytes=memory,
        notices=(*notices(case), *mesh_notices, *filter(None, warnings)),
        area_m2=case.geometry.area,
        electrode_mass_kg=setup.plan.mass,
        **own,
    )


def _of_resolved_cell(setup: Setup) -> dict[str, Any]:
    assert isinstance(setup, ResolvedSetup)
    scales, electrolyte = setup.scales, setup.case.electrolyte
    half = setup.forecast.length * scales.length / 2
    # Two double layers in series, each a diffuse and a Stern layer, at low voltage.
    capacitance = 1 / (2 * (1 + setup.given.medium.stern_thickness))
    return {
        "charging_time_s": float(setup.forecast.resistance * capacitance * scales.time),
        "diffusion_time_s": half**2 / scales.diffusivity,
        "thermal_time_s": half**2 * electrolyte.heat_capacity / electrolyte.thermal_conductivity,
    }


def _of_device(setup: DeviceSetup) -> dict[str, Any]:
    expected = setup.expected
    return {
        "charging_time_s": float(expected.time_constant),
        "diffusion_time_s": float(expected.diffusion_time),
        "thermal_time_s": float(expected.thermal_time),
        "voltage_V": float(expected.voltage),
        "capacitance_F_m2": float(expected.capacitance),
        "resistance_ohm_m2": float(expected.resistance),
        "salt_share": float(expected.salt_share),
    }


def _salt_warning(share: float) -> str:
    if share < STARVED:
        return ""
    return (
        "The salt will run out, so the charge will level off and the resistance rise. "
        "Check the concentration, the porosities and the separator's thickness."
    )


def _memory_warning(setup: Setup, needed: float) -> str:
    if needed <= (available := available_memory()):
        return ""
    fix = "Loosen solver.tolerance"
    if setup.dimension > 1 and setup.case.solver.linear_solver == "direct":
        fix += ', set solver.linear_solver = "iterative"'
    return (
        f"The run needs about {_in_bytes(needed)} of memory, and only {_in_bytes(available)} is "
        f"available here. {fix}, or run it where there is more."
    )


def _in_bytes(size: float) -> str:
    megabytes = float(f"{size / 1e6:.2g}")
    return f"{megabytes:,.0f} MB" if megabytes < 1000 else f"{megabytes / 1000:,g} GB"


def _memory(setup: Setup, nodes: int, per_node: int) -> float:
    """Nested dissection fills in n log n blocks in 2D and n^(4/3) in 3D. The factors are fitted."""
    dimension = setup.dimension
    if setup.case.solver.linear_solver == "iterative":
        return _LIBRARIES_BYTES + nodes * per_node**2 * (1700 if dimension == 3 else 580)
    blocks = {1: 10.0, 2: 6 * math.log2(nodes), 3: 23 * nodes ** (1 / 3)}[dimension]
    return _LIBRARIES_BYTES + nodes * per_node * (900 + 8 * per_node * blocks)
