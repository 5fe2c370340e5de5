"""What a case will take, found without compiling or solving anything."""

from __future__ import annotations

import math
from dataclasses import dataclass

from edl_fem.case import Case
from edl_fem.case.derived import notices, stern_thickness
from edl_fem.case.workload import total_duration
from edl_fem.models.choice import setup_for
from edl_fem.models.resolved.setup import ResolvedSetup
from edl_fem.models.setup import Setup
from edl_fem.results.style import in_lab_units

_LIBRARIES_BYTES = 145e6


@dataclass(frozen=True)
class Estimate:
    """A valid case's scales and size, in SI. `print` shows them in lab units.

    `duration_s` is None if cut-offs decide it. `memory_bytes` is a rough figure for one process
    with the case's linear solver. An impedance step takes more.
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

    def __str__(self) -> str:
        def timed(seconds: float) -> str:
            return in_lab_units(seconds, "s", digits=3)

        megabytes = float(f"{self.memory_bytes / 1e6:.2g}")
        memory = f"{megabytes:,.0f} MB" if megabytes < 1000 else f"{megabytes / 1000:,g} GB"
        figures = {
            "Debye length": in_lab_units(self.debye_length_m, "m", digits=3),
            "Stern layer": in_lab_units(self.stern_thickness_m, "m", digits=3),
            "Debye time": timed(self.debye_time_s),
            "Charging time (RC)": timed(self.charging_time_s),
            "Diffusion time": timed(self.diffusion_time_s),
            "Thermal time": timed(self.thermal_time_s),
            "Protocol": "until its cut-offs" if self.duration_s is None else timed(self.duration_s),
            "Mesh": f"{self.cells:,} cells in {self.dimension}D, for a tolerance of "
            f"{self.tolerance:g}",
            "Unknowns": f"{self.unknowns:,}",
            "Memory": f"about {memory} in one process",
        }
        lines = [f"  {label:<18}  {text}" for label, text in figures.items()]
        return "\n".join(["The case is valid.", *lines, *(f"Notice: {n}" for n in self.notices)])


def estimate(case: Case) -> Estimate:
    """Builds the mesh as plain arrays, so that it refuses whatever a run would refuse."""
    setup = setup_for(case)
    scales, electrolyte = setup.scales, case.electrolyte
    cells, nodes, per_node, mesh_notices = setup.mesh_size()
    assert isinstance(setup, ResolvedSetup)
    half = setup.forecast.length * scales.length / 2
    # Two double layers in series, each a diffuse and a Stern layer, at low voltage.
    capacitance = 1 / (2 * (1 + setup.given.medium.stern_thickness))
    return Estimate(
        dimension=setup.dimension,
        debye_length_m=scales.length,
        stern_thickness_m=stern_thickness(case.cell),
        debye_time_s=scales.time,
        charging_time_s=float(setup.forecast.resistance * capacitance * scales.time),
        diffusion_time_s=half**2 / scales.diffusivity,
        thermal_time_s=half**2 * electrolyte.heat_capacity / electrolyte.thermal_conductivity,
        duration_s=total_duration(case.protocol),
        tolerance=setup.tolerance,
        cells=cells,
        unknowns=nodes * per_node,
        memory_bytes=_memory(setup, nodes, per_node),
        notices=(*notices(case), *mesh_notices),
    )


def _memory(setup: Setup, nodes: int, per_node: int) -> float:
    """Nested dissection fills in n log n blocks in 2D and n^(4/3) in 3D. The factors are fitted."""
    dimension = setup.dimension
    if setup.case.solver.linear_solver == "iterative":
        return _LIBRARIES_BYTES + nodes * per_node**2 * (1700 if dimension == 3 else 580)
    blocks = {1: 10.0, 2: 6 * math.log2(nodes), 3: 23 * nodes ** (1 / 3)}[dimension]
    return _LIBRARIES_BYTES + nodes * per_node * (900 + 8 * per_node * blocks)
