"""Print, as Markdown, the solver's errors against closed forms, reference cases and finer meshes.

./run python benchmarks/validation.py [--docs]
"""

import argparse
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / name) for name in ("demos/paper", "tests", "tests/paper", "tests/physics")]

import numpy as np  # noqa: E402
import pages  # noqa: E402
import source_errors  # noqa: E402
from conservation import at, peak_error, run  # noqa: E402
from sample_cells import paper_cell, unequal_salt  # noqa: E402

import edl_fem as edl  # noqa: E402
from edl_fem import theory  # noqa: E402


def equilibrium(cell):
    table = edl.simulate(cell, [edl.Capacitance(high=2, points=5)]).capacitance
    return 100 * table["charge_C_m2"].values[-1], 100 * theory.equilibrium_charge(cell, 2)


def slow_warming(cell):
    series = run(cell, [edl.CV(high=2.5, scan_rate="1 mV/s")])
    return 1e6 * float(at(series, 2500)["dT_mean_K"]), 1e6 * theory.slow_charging_warming(cell, 2.5)


def impedance(cell):
    table = edl.simulate(cell, [edl.Impedance(frequencies=[1e5])]).impedance
    found = complex(table["Z_real_ohm_m2"].item(), table["Z_imag_ohm_m2"].item())
    return 1e7 * found, 1e7 * complex(theory.impedance(cell, 1e5))


def slowest_mode(cell):
    time = theory.slowest_time(cell)
    times = time * np.array([1.0, 2.0, 3.0])
    series = run(cell, [edl.Hold("0.1 mV", times[-1])], times=times)
    first, second = np.diff(at(series, times)["charge_C_m2"])
    return 1e9 * time / np.log(first / second), 1e9 * time


def closed_forms():
    unequal = unequal_salt()
    varying = edl.Electrolyte.preset("paper", permittivity_temperature_coefficient=-4e-3)
    checks = {
        "Charge at 2 V, 1 mm gap (µC/cm²)": equilibrium(paper_cell("1 mm")),
        "The same, unequal ions": equilibrium(edl.Cell(unequal, edl.Planar("1 mm"))),
        "Rise at 2.5 V, 1 mV/s, 100 µm gap (µK)": slow_warming(paper_cell("100 um")),
        "The same, ε falling 0.4% per K": slow_warming(edl.Cell(varying, edl.Planar("100 um"))),
        "Impedance at 0 V and 100 kHz (mΩ cm²)": impedance(paper_cell()),
        "Slowest decay time, 10 nm gap (ns)": slowest_mode(paper_cell("10 nm")),
    }
    rows = [
        (
            name,
            *(f"{value:.6g}".replace("-", " − ").replace("j", "i") for value in (found, exact)),
            f"{abs(found / exact - 1):.0e}",
        )
        for name, (found, exact) in checks.items()
    ]
    return pages.table(("Quantity", "Computed", "Closed form", "Relative error"), rows)


def reference_cases():
    groups = {
        "Charge": "charge_C",
        "Voltage": "voltage_V",
        "Current": "current_A",
        "Concentration": "mol_m3",
        "ΔT": "dT_",
    }
    rows = []
    for path in sorted((ROOT / "tests/data/reference").glob("*.csv")):
        if path.name.startswith("device"):  # docs/device.md has those
            continue
        case = edl.Case.load(path.with_suffix(".toml"))
        expected = np.genfromtxt(path, delimiter=",", names=True)
        times = expected["time_s"]
        result = edl.simulate(case.cell, case.protocol, output=edl.Output(times=list(times)))
        found = at(result.timeseries, times)
        errors = {name: peak_error(found[name], expected[name]) for name in expected.dtype.names}
        worst = [max(e for name, e in errors.items() if part in name) for part in groups.values()]
        worst += [result.balances[name] for name in ("ion_drift", "first_law_residual")]
        rows.append((f"`{path.stem}`", *(f"{error:.0e}" if error else "0" for error in worst)))
    return pages.table(("Case", *groups, "Ion drift", "First law"), rows)


def heat_sources():
    finest = source_errors.snapshots(1.0, 2e4, 4, 1e-6)
    rows = []
    for tolerance in (1e-4, 1e-5, 1e-6):
        shots = source_errors.snapshots(1.0, 2e4, 1, tolerance)
        errors = [
            *(source_errors.against_finer_mesh(shots, finest, s) for s in source_errors.SOURCES),
            source_errors.wall_pressure_work(shots),
            source_errors.heat_balance(shots, source_errors.LAYER),
            source_errors.heat_balance(shots, source_errors.GAP),
        ]
        rows.append((f"{tolerance:.0e}", str(shots[0].sizes["x_m"]), *(f"{e:.0e}" for e in errors)))
    errors = ("Field work", "Pressure work", "Wall value", "Balance, 2 nm", "Balance, whole gap")
    return pages.table(("Tolerance", "Nodes", *errors), rows)


def manufactured_solutions():
    command = [sys.executable, ROOT / "benchmarks/convergence.py"]
    return subprocess.check_output(command, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--docs", action="store_true", help="also refresh docs/validation.md")
    options = parser.parse_args()
    sections = {}
    for make in (manufactured_solutions, closed_forms, reference_cases, heat_sources):
        name = make.__name__.replace("_", " ")
        sections[name] = make()
        print(f"## {name.capitalize()}\n\n{sections[name]}\n", flush=True)
    if options.docs:
        pages.fill(sections)
