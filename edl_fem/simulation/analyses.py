"""The steps that take no time: impedance and differential capacitance."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.solver.equilibrium import Equilibrium
from edl_fem.solver.impedance import SmallSignal

if TYPE_CHECKING:
    from edl_fem.case import Capacitance, Impedance
    from edl_fem.models.resolved.setup import Setup
    from edl_fem.solver.newton import Newton

type Row = dict[str, float]


def impedance_rows(step: Impedance, setup: Setup, newton: Newton) -> Iterator[Row]:
    scales = setup.scales
    static = Equilibrium(newton).solve(step.voltage / scales.voltage)
    with closing(SmallSignal(newton.system, static, newton.options)) as response:
        for frequency in step.frequencies:
            omega = 2 * np.pi * frequency * scales.time
            charge, warming = response.at(omega)
            impedance = scales.voltage / (1j * omega * charge * scales.current)
            warming *= scales.temperature / scales.voltage
            yield {
                "frequency_Hz": frequency,
                "Z_real_ohm_m2": impedance.real,
                "Z_imag_ohm_m2": impedance.imag,
                "voltage_V": step.voltage,
                "dT_working_real_K_V": warming.real,
                "dT_working_imag_K_V": warming.imag,
            }


def capacitance_rows(step: Capacitance, setup: Setup, newton: Newton) -> Iterator[Row]:
    scales, equilibrium = setup.scales, Equilibrium(newton)
    for voltage in np.linspace(step.low, step.high, step.points):
        charge, capacitance = equilibrium.charge_and_capacitance(voltage / scales.voltage)
        yield {
            "voltage_V": voltage,
            "charge_C_m2": charge * scales.charge,
            "capacitance_F_m2": capacitance * scales.charge / scales.voltage,
        }
