"""edl_fem, through its public interface, with `tolerance` as the only setting."""

from collections.abc import Callable

import edl_fem as edl

from .problem import CASE_FILE, REFERENCE, Answer


def prepare(tolerance: float) -> Callable[..., Answer]:
    """A function that meshes the cell and runs the cycle, with a Stern layer `thicker` times
    the case's."""
    case = edl.Case.load(CASE_FILE)
    times = REFERENCE["time_s"].tolist()
    solver, output = edl.Solver(tolerance=tolerance), edl.Output(times=times, profiles=0)

    def solve(thicker: float = 1.0) -> Answer:
        geometry = edl.Planar(case.geometry.gap, stern_thickness=thicker * 0.34e-9)
        cell = edl.Cell(case.electrolyte, geometry, case.thermal)
        result = edl.simulate(cell, case.protocol, solver, output)
        rows = result.timeseries.sel(time_s=times, method="nearest", tolerance=1e-12)
        seconds = result.summary["solver"]["solve_time_s"]
        return Answer(rows["charge_C_m2"].values, rows["dT_working_K"].values, seconds)

    return solve
