"""The few values that a lab report opens with, each as a label and a text."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from edl_fem.results.basis import ELECTRODE_OVER_CELL, Basis
from edl_fem.results.columns import row_count, split_unit
from edl_fem.results.readings import Readings
from edl_fem.results.record import Table
from edl_fem.results.spectrum import bias, spectra, spectrum_values
from edl_fem.results.style import in_lab_units, in_one_unit
from edl_fem.results.transients import peaks
from edl_fem.results.undefined import Undefined

type Lines = Iterator[tuple[str, str]]

_MOST_SPECTRA = 8


def headlines(readings: Readings) -> list[tuple[str, str]]:
    """Peaks, the last cycle, the last discharge and each spectrum."""
    lines = [*_peak_lines(readings)] if row_count(readings.series) > 1 else []
    if cycle := _last_row(readings, "cycles"):
        name = f"Cycle {cycle['cycle']}"
        lines += [(f"{name} {label}", text) for label, text in _cycle_lines(readings, cycle)]
    if discharge := _last_row(readings, "discharges"):
        name = f"Discharge {discharge['discharge']}"
        found = _discharge_lines(readings.basis, discharge)
        lines += [(f"{name} {label}".rstrip(), text) for label, text in found]
    every = spectra(readings.impedance)
    for number, spectrum in enumerate(every[:_MOST_SPECTRA], start=1):
        name = "Impedance" if len(every) == 1 else f"Spectrum {number}"
        if "voltage_V" in spectrum:
            name += f" at {in_lab_units(bias(spectrum), 'V', 3)}"
        found = _spectrum_lines(readings.basis, spectrum_values(spectrum))
        lines += [(f"{name}, {label}", text) for label, text in found]
    if len(every) > _MOST_SPECTRA:
        lines.append(("More spectra", f"{len(every) - _MOST_SPECTRA}, in impedance.csv"))
    return lines


def analysis_lines(capacitance: Table, ragone: Table, basis: Basis) -> Lines:
    """Of the steps that only a simulation has."""
    if row_count(capacitance):
        values = capacitance["capacitance_F_m2"]
        least, most = basis.texts("F/m^2", values.min(), values.max())
        yield "Differential capacitance", f"{least} to {most} for the cell"
    if row_count(ragone):
        per = "" if "power_W" in ragone else "_m2"
        power, energy = ragone[f"power_W{per}"], np.nan_to_num(ragone[f"energy_J{per}"])
        ends = [np.argmin(power), np.argmax(np.where(energy > 0, power, 0))]
        columns = [(f"energy_J{per}", f"power_W{per}", "Ragone")]
        if "cell_power_W_kg" in ragone:
            columns.append(("cell_energy_J_kg", "cell_power_W_kg", "Ragone, per mass"))
        for *names, label in columns:
            energies, powers = (
                in_one_unit(ragone[n][ends].tolist(), split_unit(n)[1]) for n in names
            )
            points = dict.fromkeys(f"{e} at {p}" for e, p in zip(energies, powers, strict=True))
            whose = ", per mass of both electrodes" if "mass" in label else ""
            yield label, f"{', '.join(points)} from the cell{whose}"


def _last_row(readings: Readings, table_name: str) -> dict[str, float]:
    reasons = readings.undefined.get(table_name, {})
    row = {name: values[-1] for name, values in getattr(readings, table_name).items()}
    # Voltammetry has no discharge, whatever kept an earlier step from giving its resistance.
    applies = table_name != "cycles" or math.isfinite(row.get("discharge_time_s", 0.0))
    return row | {
        name: Undefined(reason)
        for name, reason in reasons.items()
        if math.isnan(row[name]) and (applies or "resistance" not in name)
    }


def _or_why_not(value: float, text: str) -> str:
    return f"undefined: {value.reason}" if isinstance(value, Undefined) else text


def _is_given(value: float) -> bool:
    return math.isfinite(value) or isinstance(value, Undefined)


def _peak_lines(readings: Readings) -> Lines:
    series, found = readings.series, peaks(readings)
    # An electrode that is held at its temperature says nothing of the cell's.
    held = abs(found.get("dT_working_K", 0.0)) < 1e-3 * abs(found.get("dT_mean_K", 0.0))
    for label, name in (
        ("Voltage", "voltage_V"),
        ("Current", "current_A_m2"),
        ("Charge", "charge_C_m2"),
        ("Temperature rise, mean", "dT_mean_K") if held else ("Temperature rise", "dT_working_K"),
    ):
        if name in found:
            peak, end = found[name], series[name][-1]
            end = 0.0 if abs(end) < max(readings.tolerance, 1e-9) * abs(peak) else end
            at_peak, at_end = readings.basis.texts(split_unit(name)[1], peak, end)
            yield label, f"{at_peak} at the peak, {at_end} at the end"
    if "potential_working_V" in series and found["voltage_V"]:
        at = np.argmax(abs(series["charge_C_m2"]))
        sides = [series[f"potential_{side}_V"][at] for side in ("working", "counter")]
        working, counter = in_one_unit(sides, "V")
        text = f"{working} working, {counter} counter, against the mid-plane at full charge"
        yield "Electrode potentials", text


def _cycle_lines(readings: Readings, cycle: dict[str, float]) -> Lines:
    basis = readings.basis
    capacitance = cycle["integral_capacitance_F_m2"]
    yield "capacitance", _capacitance(basis, capacitance)
    if basis.area_per_mass and not math.isfinite(cycle.get("iec_capacitance_F_m2", math.nan)):
        yield from _specific_capacitance(basis, capacitance)
    taken, given = basis.texts("J/m^2", cycle["energy_in_J_m2"], cycle["energy_out_J_m2"])
    coulombic = cycle.get("coulombic_efficiency", math.nan)
    round_trip = math.isfinite(cycle["efficiency"]) and not isinstance(coulombic, Undefined)
    efficiency = f" ({cycle['efficiency']:.1%})" if round_trip else ""
    yield "energy", f"{taken} in, {given} out{efficiency}"
    if _is_given(coulombic):
        yield "coulombic efficiency", _or_why_not(coulombic, f"{coulombic:.2%}")
    if _is_given(ohmic := cycle["series_resistance_ohm_m2"]):
        yield "ohmic resistance", _or_why_not(ohmic, f"{basis.text('ohm m^2', ohmic)} for the cell")
    if "heat_reversible_J_m2" in cycle:
        heats = cycle["heat_reversible_J_m2"], cycle["heat_irreversible_J_m2"]
        for label, heat in zip(("reversible heat", "irreversible heat"), heats, strict=True):
            yield label, _or_why_not(heat, basis.text("J/m^2", heat))
    if cycle.get("dT_swing_K"):
        net = cycle["dT_net_K"]
        yield "net warming", _or_why_not(net, in_lab_units(net, "K"))
        if math.isfinite(net):
            yield "slope χ", in_lab_units(cycle["chi_K_s"], "K/s")


def _discharge_lines(basis: Basis, discharge: dict[str, float]) -> Lines:
    start, end = discharge["start_voltage_V"], discharge["end_voltage_V"]
    top, bottom = in_one_unit([start, end if abs(end) > 1e-6 * start else 0.0], "V")
    yield "", f"{top} to {bottom} in {in_lab_units(discharge['duration_s'], 's')}"
    energy, power = discharge["energy_J_m2"], discharge["power_W_m2"]
    hours = f" ({in_lab_units(energy * basis.area / 3600, 'Wh')})" if basis.area else ""
    yield "energy", f"{basis.text('J/m^2', energy)}{hours} from the cell"
    yield "mean power", f"{basis.text('W/m^2', power)} from the cell"
    if per_mass := basis.area_per_mass:
        specific = in_lab_units(energy * per_mass, "J/kg"), in_lab_units(power * per_mass, "W/kg")
        yield "per mass", "{} and {} from the cell, per mass of both electrodes".format(*specific)
    if not discharge["cycle"] and math.isfinite(discharge["coulombic_efficiency"]):
        yield "coulombic efficiency", f"{discharge['coulombic_efficiency']:.2%}"
    if _is_given(capacitance := discharge["iec_capacitance_F_m2"]):
        yield "IEC capacitance", _or_why_not(capacitance, _capacitance(basis, capacitance))
        yield from _specific_capacitance(basis, capacitance)
    if _is_given(resistance := discharge["iec_resistance_ohm_m2"]):
        text = f"{basis.text('ohm m^2', resistance)} for the cell"
        yield "IEC resistance", _or_why_not(resistance, text)


def _spectrum_lines(basis: Basis, values: dict[str, float]) -> Lines:
    low, high = (in_lab_units(values[f"{e}_frequency_Hz"], "Hz") for e in ("lowest", "highest"))
    slow, fast = (values[f"{end}_frequency_resistance_ohm_m2"] for end in ("low", "high"))
    at_low, at_high = basis.texts("ohm m^2", slow, fast)
    yield "Z′", f"{at_low} at {low}" + (f", {at_high} at {high}" if high != low else "")
    capacitance = values["low_frequency_capacitance_F_m2"]
    yield "capacitance", _or_why_not(capacitance, f"{_capacitance(basis, capacitance)}, at {low}")
    time = values["relaxation_time_s"]
    yield "relaxation time", _or_why_not(time, f"{in_lab_units(time, 's')} (1/f at the peak of C″)")


def _capacitance(basis: Basis, per_area: float) -> str:
    if not basis.area:
        other = f" ({per_area:.4g} F/m²)"
    else:
        other = f" ({in_lab_units(per_area, 'F/m^2')})" if basis.per_area else ""
    return f"{basis.text('F/m^2', per_area)}{other} for the cell"


def _specific_capacitance(basis: Basis, per_area: float) -> Lines:
    if basis.area_per_mass and math.isfinite(per_area):
        specific = per_area * basis.area_per_mass
        cell, electrode = in_one_unit([specific, ELECTRODE_OVER_CELL * specific], "F/kg")
        yield "specific, cell", f"{cell}, per mass of both electrodes"
        yield "specific, electrode", f"{electrode} for one electrode, if both are alike"
