"""Fit the device model to published measurements, and print, as Markdown, what it then predicts.

./run python benchmarks/measured_cells.py DATA [--only PART ...] [--out FOLDER] [--docs]

docs/measured-cells.md says where the data are from, and how DATA is laid out.
"""

import argparse
import json
import os
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "demos/paper"))

import measured_cells_page  # noqa: E402

import edl_fem as edl  # noqa: E402

TEMPLATES = ROOT / "edl_fem/case/templates"
MAKERS, BIASES = measured_cells_page.MAKERS, measured_cells_page.BIASES
SHAPE = ["stern.capacitance", "stern.high_field_capacitance", "stern.transition_voltage"]
RESISTANCES = ["circuit.series_resistance", "geometry.electrode.tortuosity"]


def discharge(data, maker, run):
    """The header gives the charge, the hold and the discharge current."""
    file = data / "discharges" / f"{maker}_{run}.csv"
    header = dict(line.split(",", 1) for line in file.read_text().splitlines()[:20] if "," in line)
    held = float(header["holding_voltage"])
    return edl.Experiment(
        file,
        before=[
            edl.Current(f"{header['I_c']} A", until=held),
            edl.Hold(held, "5 min" if run == "short_hold" else "30 min"),
        ],
        # The load takes up to 30 ms to switch on, and cannot hold its current near 0 V.
        window={"time": {"low": "30 ms"}, "voltage": {"low": "0.35 V"}},
        columns={"voltage": "value"},
        units={"time": "s", "voltage": "V"},
        current=f"-{header['I_dc']} A",
    )


def timed_fit(cell, experiments, free, out, jobs):
    started, before = time.perf_counter(), sum(os.times()[:4])
    fit = edl.fit(cell, experiments, free, out=out, force=True, jobs=jobs, progress=True)
    seconds = {"wall": time.perf_counter() - started, "cpu": sum(os.times()[:4]) - before}
    (out / "seconds.json").write_text(json.dumps(seconds))
    print(f"{fit}\n{seconds['wall']:.0f} s, {seconds['cpu']:.0f} s of CPU", file=sys.stderr)
    return fit


def joint(data, out, jobs, maker):
    cell = edl.Case.load(TEMPLATES / "25F.toml").cell
    both = [discharge(data, maker, run) for run in ("fast", "slow")]
    fit = timed_fit(cell, both, [*SHAPE, *RESISTANCES, "stern.creep"], out / "fit", jobs)
    edl.compare(fit.cell, discharge(data, maker, "short_hold"), out=out / "other", force=True)


def fast_alone(data, out, jobs, maker):
    cell = edl.Case.load(TEMPLATES / "25F.toml").replace({"stern.creep": 0.04}).cell
    fast = discharge(data, maker, "fast")
    fit = timed_fit(cell, fast, [*SHAPE, *RESISTANCES], out / "fit", jobs)
    others = [discharge(data, maker, run) for run in ("slow", "short_hold")]
    edl.compare(fit.cell, others, out=out / "other", force=True, jobs=jobs)


def lab_cell(data, out, jobs, biases):
    """The electrodes are as the files' original names suggest. The rest is assumed."""
    sizes = {
        "electrolyte.concentration": "1.5 M",
        "geometry.area": "0.5 cm2",
        "geometry.electrode.thickness": "131 um",
        "geometry.electrode.density": "0.44 g/cm3",
        "geometry.electrode.tortuosity": 2,
        "geometry.separator.thickness": "25 um",
    }
    cell = edl.Case.load(TEMPLATES / "coin-cell.toml").replace(sizes).cell
    window = {"frequency": {"high": "100 Hz"}}
    spectra = [edl.Experiment(data / f"lab_cell/impedance_{b}V.txt", window=window) for b in biases]
    free = ["stern.capacitance", "stern.creep", *RESISTANCES]
    fit = timed_fit(cell, spectra, free, out / "fit", jobs)
    if len(biases) > 1:
        sweeps = [
            edl.Experiment(data / f"lab_cell/cv_{rate}mV_s.txt", "voltage", noise="1 mV")
            for rate in ("5", "0.5")
        ]
        edl.compare(fit.cell, sweeps, out=out / "other", force=True, jobs=jobs)


PARTS = {
    **{f"{maker}_joint": (joint, maker) for maker in MAKERS},
    **{f"{maker}_fast": (fast_alone, maker) for maker in MAKERS},
    **{f"lab_{bias}V": (lab_cell, [bias]) for bias in BIASES},
    "lab_joint": (lab_cell, BIASES),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder with discharges/ and lab_cell/")
    parser.add_argument("--only", nargs="*", choices=PARTS, help="keep the other parts' results")
    parser.add_argument("--out", type=Path, default=Path("results/measured_cells"))
    parser.add_argument("--jobs", type=int, help="default: one for each core")
    parser.add_argument("--docs", action="store_true", help="also refresh docs/measured-cells.md")
    options = parser.parse_args()
    for name in ("discharges", "lab_cell"):
        if not (options.data / name).is_dir():
            parser.error(f"{options.data} has no folder {name}. See docs/measured-cells.md.")
    for name in PARTS if options.only is None else options.only:
        part, argument = PARTS[name]
        part(options.data, options.out / name, options.jobs, argument)
    if missing := [name for name in PARTS if not (options.out / name / "fit/fit.json").exists()]:
        print(f"The tables still need: {' '.join(missing)}")
    else:
        measured_cells_page.write(options.out, options.docs)
