"""Notices for a run that is solved well, but whose cell has left what the model describes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case import Device, DeviceMesh, Ragone
from edl_fem.case.derived import species, stern_thickness
from edl_fem.case.protocol import leaves
from edl_fem.physics.scales import permittivity_at_start
from edl_fem.results.style import in_lab_units

if TYPE_CHECKING:
    from edl_fem.models.setup import Setup
    from edl_fem.results.record import Record

STARVED = 0.9  # of the salt
# In kelvin. Diffusivities change by 1 to 2% per kelvin, and the other properties by about 0.2%.
_MOST_WARMING, _MOST_WITH_ARRHENIUS = 10.0, 50.0
_STERN_SHARE = 1 / 3  # of the field's energy, from which the layer is a main cause of its heat


def remarks(setup: Setup, record: Record) -> list[str]:
    found = _starvation(setup, record), _warming(record), _dielectric_heat(record)
    return [remark for remark in found if remark]


def _starvation(setup: Setup, record: Record) -> str:
    if (share := _share_of_salt(setup, record)) >= STARVED:
        return (
            f"The salt runs out: the charge takes about {min(share, 1):.0%} of the cell's ions, so "
            "it levels off and the resistance rises. The cell is closed. If yours has spare "
            "electrolyte, add its volume to the gap or the separator."
        )
    ions = [ion for ion in species(record.case.electrolyte) if ion.charge]
    columns = [record.timeseries.get(f"{ion.name}_midplane_mol_m3") for ion in ions]
    if any(column is None for column in columns):
        return ""
    weights = np.abs([ion.charge for ion in ions])
    left = (weights @ np.array(columns)).min() / (weights @ [ion.concentration for ion in ions])
    if left > 1 - STARVED:
        return ""
    return (
        f"The salt runs out in the middle of the cell: less than {1 - STARVED:.0%} of it is left "
        "there, so the resistance rises."
    )


def _share_of_salt(setup: Setup, record: Record) -> float:
    """The largest charge that ions have balanced, over that of all the cations."""
    scales, forecast = setup.scales, setup.forecast
    # These steps give no charge, so it is forecast.
    biases = [*record.impedance.get("voltage_V", ())]
    if record.ragone:
        biases += [s.high for s, _ in leaves(record.case.protocol) if isinstance(s, Ragone)]
    volts = np.unique(biases)
    charges = np.array([forecast.curve.charge(v / scales.voltage) for v in volts]) * scales.charge
    for table in filter(None, (record.timeseries, record.capacitance)):
        volts, charges = np.r_[volts, table["voltage_V"]], np.r_[charges, table["charge_C_m2"]]
    # A bare field across the cell holds charge with no ions.
    ionic = np.abs(charges) / scales.charge - np.abs(volts) / scales.voltage / forecast.length
    return ionic.max(initial=0.0) / forecast.curve.supply


def _warming(record: Record) -> str:
    columns = [values for name, values in record.timeseries.items() if name.startswith("dT_")]
    if not columns:
        return ""
    largest = max((values[np.argmax(np.abs(values))] for values in columns), key=abs)
    arrhenius = all(ion.activation_energy for ion in species(record.case.electrolyte))
    if abs(largest) <= (_MOST_WITH_ARRHENIUS if arrhenius else _MOST_WARMING):
        return ""
    change = f"The temperature {'rises' if largest > 0 else 'falls'} by "
    change += f"{in_lab_units(abs(largest), 'K', 3)}, beyond where constant properties hold"
    if arrhenius:
        return f"{change}: heat capacity, thermal conductivity and ion sizes do not follow it."
    return (
        f"{change}: real diffusivities change by 1 to 2% per kelvin. Give each ion's "
        "activation_energy, or check the cooling."
    )


def _dielectric_heat(record: Record) -> str:
    """A field's reversible heat is -αT times its energy, and the ions' is equal to their work."""
    case, series = record.case, record.timeseries
    permittivity, slope = permittivity_at_start(case.cell)
    if not series or case.stern or not stern_thickness(case):
        return ""
    if -slope * case.thermal.temperature <= 1:
        return ""
    irreversible = series["heat_irreversible_J_m2"]
    heat, work = (np.ptp(series[n] - irreversible) for n in ("heat_released_J_m2", "work_J_m2"))
    if not heat > work > 0:
        return ""
    # In a device's narrow pores the Stern layers always hold most of the field.
    if not isinstance(case.geometry, Device | DeviceMesh):
        own = case.geometry.stern_relative_permittivity or case.electrolyte.relative_permittivity
        permittivity *= own / case.electrolyte.relative_permittivity
        in_stern = stern_thickness(case) / permittivity * np.max(series["charge_C_m2"] ** 2)
        if in_stern < _STERN_SHARE * series["field_energy_J_m2"].max():
            return ""
    return (
        f"The reversible heat is {heat / work:.0%} of the work stored, because the Stern layer "
        "follows the solvent's ε(T). Measurements on carbon electrodes give about 25% or less. "
        "For a real cell, give the layer by its capacitance in [stern], which has a "
        "temperature_coefficient of its own."
    )
