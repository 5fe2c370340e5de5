"""The tables and pictures of docs/measured-cells.md, from the fits that measured_cells.py saved."""

import json
from pathlib import Path

import numpy as np
import pages
from matplotlib.figure import Figure

import edl_fem as edl

DOCS = Path(__file__).resolve().parents[1] / "docs"
MAKERS, BIASES = ("maxwell", "sech", "vishay"), ("0", "0.5", "1")
# A heading, and the factor from SI to its unit.
KEYS = {
    "stern.capacitance": ("C₀ (µF/cm²)", 100),
    "stern.high_field_capacitance": ("C∞ (µF/cm²)", 100),
    "stern.transition_voltage": ("Transition (V)", 1),
    "stern.creep": ("Creep", 1),
    "circuit.series_resistance": ("Series resistance (mΩ)", 1000),
    "geometry.electrode.tortuosity": ("Tortuosity", 1),
}


def summary(folder):
    (file,) = (file for file in folder.glob("*.json") if file.stem in ("fit", "comparison"))
    found = json.loads(file.read_text(encoding="utf-8"))
    if found.get("status", "complete") != "complete":
        raise SystemExit(f"The fit in {folder} did not finish. Run that part again.")
    return found


def misses(folder, factor):
    return [f"{factor * one['rms']:.1f}" for one in summary(folder)["experiments"]]


def overlay(folder, number):
    return np.genfromtxt(folder / f"overlay_{number}.csv", delimiter=",", names=True)


def values(out, labels):
    def cell(found, factor):
        if found["error"] is None:
            return f"{factor * found['value']:.3g} (no error)"
        places = max(0, 1 - int(np.floor(np.log10(factor * found["error"]))))
        return " ± ".join(f"{factor * found[name]:.{places}f}" for name in ("value", "error"))

    fits = {label: summary(out / part / "fit")["keys"] for label, part in labels.items()}
    keys = [key for key in KEYS if key in next(iter(fits.values()))]
    rows = [(label, *(cell(fit[k], KEYS[k][1]) for k in keys)) for label, fit in fits.items()]
    return pages.table(("Fit", *(KEYS[key][0] for key in keys)), rows)


def discharge_misses(out):
    rows = [
        (
            maker.capitalize(),
            ", ".join(misses(out / f"{maker}_joint/fit", 1000)),
            *misses(out / f"{maker}_joint/other", 1000),
            *misses(out / f"{maker}_fast/fit", 1000),
            *misses(out / f"{maker}_fast/other", 1000),
        )
        for maker in MAKERS
    ]
    header = ("Cell", "Joint fit: 3 A, 0.3 A", "predicts short hold", "Fit to 3 A alone")
    return pages.table((*header, "predicts 0.3 A", "predicts short hold"), rows)


def costs(out):
    rows = []
    for part, label in (("joint", "3 A and 0.3 A, six keys"), ("fast", "3 A, five keys")):
        folders = [out / f"{maker}_{part}/fit" for maker in MAKERS]
        seconds = [json.loads((folder / "seconds.json").read_text()) for folder in folders]
        runs = ", ".join(str(summary(folder)["runs"]) for folder in folders)
        rows.append((label, runs, ", ".join(f"{one['cpu']:.0f}" for one in seconds)))
    return pages.table(("Fit", "Runs", "CPU seconds"), rows)


def spectrum_misses(out):
    alone = [misses(out / f"lab_{bias}V/fit", 100)[0] for bias in BIASES]
    rows = [("Each spectrum alone", *alone), ("All three", *misses(out / "lab_joint/fit", 100))]
    return pages.table(("Fit", *(f"{bias} V" for bias in BIASES)), rows)


def last_cycle(table):
    """The rows from the last start at the lower vertex."""
    volts = table["voltage_V"]
    high = volts > volts.max() / 2
    rises = np.flatnonzero(high[1:] & ~high[:-1])
    start = rises[-2] + np.argmin(volts[rises[-2] : rises[-1]])
    return table[start:]


def discharge_capacitance(cycle, column):
    falling = cycle[np.argmax(cycle["voltage_V"]) :]
    return -np.trapezoid(falling[column], falling["time_s"]) / np.ptp(falling["voltage_V"])


def voltammograms(out):
    rows = []
    for number, rate in enumerate(("5 mV/s", "0.5 mV/s"), 1):
        table = overlay(out / "lab_joint/other", number)
        miss = np.sqrt(np.mean((table["model_current_A"] - table["current_A"]) ** 2))
        share = miss / np.sqrt(np.mean(table["current_A"] ** 2))
        measured, model = (
            discharge_capacitance(last_cycle(table), name)
            for name in ("current_A", "model_current_A")
        )
        rows.append(
            (rate, f"{1e6 * miss:.0f} µA, {share:.0%}", f"{measured:.4f} F", f"{model:.4f} F")
        )
    header = ("Scan rate", "Miss, all cycles", "Last discharge, measured", "predicted")
    return pages.table(header, rows)


def draw_discharges(out):
    figure = Figure(figsize=(10.2, 5.2))
    for column, maker in zip(figure.subplots(2, 3).T, MAKERS, strict=True):
        runs = {
            "3 A, fitted": overlay(out / f"{maker}_fast/fit", 1),
            "0.3 A, predicted": overlay(out / f"{maker}_fast/other", 1),
            "Short hold, predicted": overlay(out / f"{maker}_fast/other", 2),
        }
        for label, table in runs.items():
            charge = -table["current_A"] * table["time_s"]
            column[0].plot(charge, table["voltage_V"], color="0.7", linewidth=2.5, zorder=1)
            column[0].plot(charge, table["model_voltage_V"], linewidth=0.9, label=label)
            column[1].plot(charge, 1000 * (table["model_voltage_V"] - table["voltage_V"]))
        column[0].set(title=f"{maker.capitalize()}: measured in grey", ylabel="Voltage (V)")
        column[1].set(xlabel="Charge drawn (C)", ylabel="Model − measured (mV)")
        column[0].legend()
    return figure


def draw_lab_cell(out):
    figure = Figure(figsize=(10.2, 2.9))
    spectra, *sweeps = figure.subplots(1, 3)
    for number, bias in enumerate(BIASES, 1):
        table = overlay(out / "lab_joint/fit", number)
        hertz = table["frequency_Hz"]
        measured, model = (
            (1000 / (2j * np.pi * hertz * (table[f"{p}Z_real_ohm"] + 1j * table[f"{p}Z_imag_ohm"])))
            for p in ("", "model_")
        )
        (line,) = spectra.semilogx(hertz, model.real, linewidth=0.9)
        spectra.semilogx(hertz, measured.real, "o", color=line.get_color(), label=f"{bias} V")
    spectra.set(title="Spectra: lines fitted", xlabel="Frequency (Hz)", ylabel="C′ (mF)")
    spectra.legend()
    for number, (axes, rate) in enumerate(zip(sweeps, ("5", "0.5"), strict=True), 1):
        cycle = last_cycle(overlay(out / "lab_joint/other", number))
        axes.plot(cycle["voltage_V"], 1000 * cycle["current_A"], color="0.6", label="Measured")
        axes.plot(cycle["voltage_V"], 1000 * cycle["model_current_A"], label="Predicted")
        axes.set(title=f"Last cycle at {rate} mV/s", xlabel="Voltage (V)", ylabel="Current (mA)")
        axes.legend(loc="center")
    return figure


def write(out, docs):
    lab_fits = {f"{bias} V": f"lab_{bias}V" for bias in BIASES} | {"All three": "lab_joint"}
    sections = {
        "discharge misses": discharge_misses(out),
        "discharge values": values(out, {m.capitalize(): f"{m}_joint" for m in MAKERS}),
        "cost": costs(out),
        "spectrum misses": spectrum_misses(out),
        "spectrum values": values(out, lab_fits),
        "voltammograms": voltammograms(out),
    }
    for name, table in sections.items():
        print(f"## {name.capitalize()}\n\n{table}\n")
    with edl.plot_style():
        for name, draw in (("discharges", draw_discharges), ("lab_cell", draw_lab_cell)):
            folder = DOCS / "figures" if docs else out
            draw(out).savefig(folder / f"measured_{name}.png", dpi=110)
    if docs:
        pages.PAGE = DOCS / "measured-cells.md"
        pages.fill(sections)
