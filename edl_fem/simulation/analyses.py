"""The steps that take no time and leave the running state alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from copy import deepcopy
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case import Capacitance, Impedance, Ragone
from edl_fem.solver.equilibrium import Equilibrium
from edl_fem.solver.gauges import CHARGE
from edl_fem.solver.impedance import SmallSignal
from edl_fem.solver.stepper import Stepper

if TYPE_CHECKING:
    from edl_fem.case import Step
    from edl_fem.models.problem import CellProblem
    from edl_fem.models.setup import Setup
    from edl_fem.solver.newton import Newton

type Row = dict[str, float]


def analysis(
    step: Step, setup: Setup, problem: CellProblem, newton: Newton
) -> tuple[Iterator[Row], int]:
    """The rows of the table that bears the step's name, and how many there will be."""
    if isinstance(step, Impedance):
        return _impedance(step, setup, problem, newton), len(step.frequencies)
    if isinstance(step, Capacitance):
        return _capacitance(step, setup, problem, newton), step.points
    assert isinstance(step, Ragone)
    return _ragone(step, setup, problem, newton), len(step.powers)


def _impedance(
    step: Impedance, setup: Setup, problem: CellProblem, newton: Newton
) -> Iterator[Row]:
    scales, system, circuit, area = setup.scales, problem.system, problem.circuit, setup.plan.area
    bias = circuit.resting_voltage(step.voltage / scales.voltage)
    static = Equilibrium(newton, problem.errors).solve(bias)
    with closing(SmallSignal(system, circuit, static, newton.options)) as small_signal:
        for frequency in step.frequencies:
            impedance, response = small_signal.at(2 * np.pi * frequency * scales.time)
            impedance *= scales.voltage / scales.current
            warming = system.working_warming(response) * scales.temperature / scales.voltage
            row = {
                "frequency_Hz": frequency,
                "Z_real_ohm_m2": impedance.real,
                "Z_imag_ohm_m2": impedance.imag,
                "voltage_V": step.voltage,
                "dT_working_real_K_V": warming.real,
                "dT_working_imag_K_V": warming.imag,
            }
            if area:
                row |= {"Z_real_ohm": impedance.real / area, "Z_imag_ohm": impedance.imag / area}
            yield row


def _capacitance(
    step: Capacitance, setup: Setup, problem: CellProblem, newton: Newton
) -> Iterator[Row]:
    scales, circuit, area = setup.scales, problem.circuit, setup.plan.area
    equilibrium = Equilibrium(newton, problem.errors)
    for voltage in np.linspace(step.low, step.high, step.points):
        inner = circuit.resting_voltage(voltage / scales.voltage)
        charge, capacitance = equilibrium.charge_and_capacitance(inner)
        capacitance /= 1 + circuit.series * circuit.leak(inner)[1]
        charge, capacitance = charge * scales.charge, capacitance * scales.charge / scales.voltage
        row = {"voltage_V": voltage, "charge_C_m2": charge, "capacitance_F_m2": capacitance}
        yield row | (
            {"charge_C": charge * area, "capacitance_F": capacitance * area} if area else {}
        )


def _ragone(step: Ragone, setup: Setup, problem: CellProblem, newton: Newton) -> Iterator[Row]:
    plan, scales, errors = setup.plan, setup.scales, problem.errors
    equilibrium, kept = Equilibrium(newton, errors), errors.peaks
    for power in step.powers:
        drive = plan.discharge(power, step.low)
        equilibrium.reach(problem.circuit.resting_voltage(step.high / scales.voltage))
        errors.peaks = deepcopy(kept)
        try:
            stepper = Stepper(problem, newton, setup.case.solver.max_order, None, setup.ohmic_time)
            stepper.begin(drive, setup.forecast.duration(drive, stepper.history.reading[CHARGE]))
            while not stepper.position.finished:
                stepper.advance(np.inf)
        finally:
            errors.peaks = kept
        # If the ohmic drop alone passes the cut-off, only the bare field has given power.
        at = stepper.position
        lasted = at.time if at.steps > 1 and at.time > 30 * setup.ohmic_time else 0.0
        seconds, per = lasted * scales.time, "" if plan.area else "_m2"
        watts = -drive.start * scales.voltage * scales.current * (plan.area or 1.0)
        yield {f"power_W{per}": watts, f"energy_J{per}": watts * seconds, "duration_s": seconds}
