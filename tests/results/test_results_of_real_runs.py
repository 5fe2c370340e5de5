"""Per-cycle figures of simulated cells, and the demo as its users run it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import constants

import edl_fem as edl
from edl_fem.plots.panels import panels

DEMO = Path(__file__).parents[2] / "demos" / "cv_cycle.py"
REFERENCE = Path(__file__).parents[1] / "data" / "reference"


def test_the_demo_prints_once_and_saves_the_papers_cycles(tmp_path):
    command = ["mpirun", "-n", "2", sys.executable, DEMO]
    printed = subprocess.check_output(command, cwd=tmp_path, encoding="utf-8", timeout=240)
    assert printed.count("Temperature rise") == 1
    folder = tmp_path / "results" / "cv_cycle"
    assert (folder / "cv_cycle.png").read_bytes().startswith(b"\x89PNG")
    second = edl.load(folder).summary["cycles"][1]
    # From the rows of reference/paper_cv.csv at 100, 150 and 200 µs.
    assert second["integral_capacitance_F_m2"] == approx(0.367516, rel=1e-4)
    assert second["chi_K_s"] == approx(17.470, rel=1e-3)


def cell_of(preset, gap, **thermal):
    return edl.Cell(edl.Electrolyte.preset(preset), edl.Planar(gap=gap), edl.Thermal(**thermal))


def bulk_resistance(cell):
    carried = sum(ion.concentration * ion.diffusivity for ion in cell.electrolyte.ions)
    conductivity = carried * constants.N_A * constants.e**2 / (constants.k * 298.15)
    return cell.geometry.gap / conductivity


@pytest.mark.parametrize("preset", ["paper", "teabf4_acetonitrile"])
@pytest.mark.parametrize("current", ["1 mA/cm2", "0.1 uA/cm2"])
def test_the_series_resistance_is_that_of_the_bulk_at_any_rate(preset, current):
    cell = cell_of(preset, "2 um")
    result = edl.simulate(cell, [edl.Cycling(current=current, high="1 V")])
    (cycle,) = result.summary["cycles"]
    assert cycle["series_resistance_ohm_m2"] == approx(bulk_resistance(cell), rel=1e-2)
    assert cycle["iec_resistance_ohm_m2"] is None
    assert "undefined: the drop is below the run's accuracy" in str(result)


def test_a_drop_that_is_resolved_gives_both_resistances():
    cell = cell_of("paper", "40 um")
    (cycle,) = edl.simulate(cell, [edl.Cycling("14 mA/cm2", "1 V")]).summary["cycles"]
    assert cycle["series_resistance_ohm_m2"] == approx(bulk_resistance(cell), rel=1e-3)
    assert cycle["iec_resistance_ohm_m2"] == approx(bulk_resistance(cell), rel=3e-2)


def test_a_slow_cycles_warming_is_that_of_its_heat():
    """The reversible heat is 10⁸ times as large, and its error several times."""
    cell = cell_of("teabf4_acetonitrile", "2 um")
    result = edl.simulate(cell, [edl.CV("2.7 V", "100 mV/s", cycles=2)])
    first, second = result.summary["cycles"]
    assert first["chi_K_s"] is None
    assert "warms the cell as a whole by 2.6 nK" in result.cycles["chi_K_s"].attrs["undefined"]
    # Joule heat, and the work lost as the reversible heat flows from the walls into the liquid.
    series = result.timeseries.where(result.timeseries["cycle"] == 2, drop=True)
    time, liquid, gap = series["time_s"].values, cell.electrolyte, cell.geometry.gap
    from_a_wall = np.gradient(series["heat_released_J_m2"].values, time) / 2
    conduction = from_a_wall**2 * gap / (3 * liquid.thermal_conductivity * 298.15)
    power = second["heat_irreversible_J_m2"] / 54 + np.trapezoid(conduction, time) / np.ptp(time)
    assert second["chi_K_s"] == approx(power / (liquid.heat_capacity * gap), rel=1e-2, abs=0)
    lost = (1 - second["efficiency"]) * second["energy_in_J_m2"]
    assert lost == approx(power * 54, rel=1e-2)


def test_the_heat_balance_agrees_with_the_temperatures_of_a_far_tighter_run():
    cell, sweep = cell_of("teabf4_acetonitrile", "100 um"), edl.CV("2.7 V", "100 mV/s", cycles=2)
    tight = edl.simulate(cell, [sweep], solver=edl.Solver(tolerance=1e-6))
    start, end = tight.timeseries["dT_working_K"].sel(time_s=[54, 108]).values
    usual = edl.simulate(cell, [sweep]).summary["cycles"][1]
    assert usual["dT_net_K"] < 1e-6 * usual["dT_swing_K"]
    assert usual["dT_net_K"] == approx(end - start, rel=2e-3, abs=0)


def test_a_cooled_cell_at_its_steady_state_reports_no_slope():
    wall = edl.Wall("convective", heat_transfer_coefficient=1e5)
    cell = cell_of("paper", "2 um", working=wall, counter=wall)
    result = edl.simulate(cell, [edl.CV("1 V", "1e3 V/s", cycles=2)])
    assert result.summary["cycles"][-1]["chi_K_s"] is None
    assert "net warming" in str(result) and "below the run's accuracy" in str(result)


@pytest.mark.parametrize("replayed", [False, True])
def test_an_opening_jump_sets_no_scale(replayed):
    sweep = edl.CV(low=-0.5, high=0.5, scan_rate="100 mV/s", cycles=2)
    if replayed:
        sweep = edl.Waveform(control="voltage", times=[0, 10, 20], values=[-0.5, 0.5, -0.5])
    result = edl.simulate(cell_of("nacl_water", "25 um"), [sweep])
    charts = {chart.title.partition(",")[0]: chart for chart in panels(result._completed)}
    assert next(iter(charts)) == "Voltammogram"
    # The rate times the greatest equilibrium capacitance, 59.6 µF/cm².
    for title in ("Voltammogram", "Current"):
        assert charts[title].y_label == "Current (µA/cm²)"
        assert abs(charts[title].curves[0].y).max() == approx(5.96, rel=2e-3)
    assert abs(result.summary["peak"]["current_A_m2"]) == approx(0.0596, rel=2e-3)
    at_the_end = result.timeseries["dT_working_K"].values[-1]
    assert result.summary["peak"]["dT_working_K"] == approx(at_the_end, rel=1e-3)
    if not replayed:
        first, second = result.summary["cycles"]
        for name in ("integral_capacitance_F_m2", "energy_in_J_m2", "mean_current_A_m2"):
            assert first[name] == approx(second[name], rel=3e-4)
        assert first["chi_K_s"] is first["heat_irreversible_J_m2"] is None
        assert "transient" in result.cycles["heat_irreversible_J_m2"].attrs["undefined"]


def test_the_pressure_work_that_is_drawn_is_the_same_on_a_finer_mesh():
    cell, sweep = cell_of("teabf4_acetonitrile", "25 um"), edl.CV("2.7 V", "100 mV/s")
    drawn = []
    for refinement in (1, 3):
        result = edl.simulate(cell, [sweep], solver=edl.Solver(mesh_refinement=refinement))
        drawn += [c for c in panels(result._completed) if c.title.startswith("Pressure work")]
    peak = max(curve.y.max() for curve in drawn[1].curves)
    for curve, finer in zip(drawn[0].curves, drawn[1].curves, strict=True):
        assert curve.y == approx(np.interp(curve.x, finer.x, finer.y), abs=0.1 * peak)


def test_a_devices_report_of_the_standard_test():
    cell = edl.Case.load(REFERENCE / "device_25F.toml").cell
    result = edl.simulate(cell, [edl.Hold("3 V", "30 min"), edl.Current("-3 A", until="1 V")])
    titles = [chart.title for chart in panels(result._completed)]
    assert titles[:3] == ["Discharge", "Cell voltage", "Temperature"]
    assert {
        "Each electrode against the mid-plane",
        "Heat released in each electrode",
        "Salt in the voids, separator shaded",
        "Ions across a pore of the working electrode",
    } < set(titles)
    # The jump's current is left out, but the heat that it leaves in the cell is not.
    assert result.summary["peak"]["current_A_m2"] == approx(-300)
    assert result.summary["peak"]["dT_working_K"] == result.timeseries["dT_working_K"].max() > 10
    time, voltage = (result.timeseries[name].values for name in ("time_s", "voltage_V"))
    start, end = np.interp([-2.4, -1.2], -voltage[time > 1800], time[time > 1800])
    assert result.discharges["iec_capacitance_F"].item() == approx(3 * (end - start) / 1.2)
