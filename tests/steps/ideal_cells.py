"""Cells that are a resistor and a capacitor in series, to about 1e-5.

A small Stern capacitance takes nearly all the voltage, so the diffuse layer stays linear.
"""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from conservation import assert_conserved

import edl_fem as edl
from edl_fem.constants import FARADAY, GAS_CONSTANT

AREA, STERN, THICKNESS, ROOM = 0.01, 0.005, 100e-6, 298.15
_PERMITTIVITY = 66.1 * 8.8541878e-12
_CONDUCTIVITY = 2 * FARADAY**2 * 1000 * 1.7e-10 / (GAS_CONSTANT * ROOM)
_DEBYE_TIME = _PERMITTIVITY / _CONDUCTIVITY
_DEBYE = math.sqrt(_DEBYE_TIME * 1.7e-10)


@dataclass(frozen=True)
class IdealCell:
    """In Ω, F and J/K. `inner` is the resistance between the collectors."""

    geometry: object
    inner: float
    series: float
    capacitance: float
    heat_capacity: float

    @property
    def resistance(self):
        return self.inner + self.series

    @property
    def time(self):
        return self.resistance * self.capacitance

    def case(self, steps, package=None, **circuit):
        cell = edl.Cell(
            edl.Electrolyte.preset("paper"),
            self.geometry,
            edl.Thermal("field_work", package=package),
            stern=edl.Stern(STERN),
            circuit=edl.Circuit(self.series, **circuit),
        )
        return edl.Case.of(cell, steps, output=edl.Output(profiles=0))

    def run(self, steps, package=None, **circuit):
        result = edl.run(self.case(steps, package, **circuit))
        assert_conserved(result)
        return result


def _planar(gap, series):
    capacitance = AREA / 2 / (1 / STERN + _DEBYE / _PERMITTIVITY)
    inner, heat_capacity = gap / _CONDUCTIVITY / AREA, 2.58e6 * gap * AREA
    return IdealCell(edl.Planar(gap, area=AREA), inner, series, capacitance, heat_capacity)


def _device(series):
    wet = {"porosity": 0.5, "tortuosity": 1, "heat_capacity": 2e6, "thermal_conductivity": 0.5}
    electrode = edl.Electrode(THICKNESS, surface_area=1e8, pore_width=2e-9, conductivity=100, **wet)
    geometry = edl.Device(AREA, electrode, edl.Separator(THICKNESS, **wet))
    wall = 1 / (1 / STERN + _DEBYE / _PERMITTIVITY / math.tanh(1e-9 / _DEBYE))
    ionic = 1 / (0.5 * _CONDUCTIVITY)
    inner = THICKNESS * (ionic + 2 / 3 * (ionic + 1 / 100)) / AREA
    volume = THICKNESS * AREA
    return IdealCell(geometry, inner, series, wall * 1e8 * volume / 2, 3 * 2e6 * volume)


# The bare cell is wide, so that the Debye time is nothing beside its time constant.
# A device is a transmission line, and so is ideal only behind a large resistor.
CELLS = {"bare": _planar(0.01, 0), "planar": _planar(THICKNESS, 4e4), "device": _device(400)}
every_cell = pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
behind_a_resistor = pytest.mark.parametrize("cell", [*CELLS.values()][1:], ids=[*CELLS][1:])


def amps(number):
    return f"{float(number)!r} A"


def rows_of(result, step):
    """Time, voltage and current in a step, once the bulk's own capacitance has charged."""
    series = result.timeseries
    time, steps = series["time_s"].values, series["step"].values
    rows = (steps == step) & (time > time[steps < step].max(initial=0) + 20 * _DEBYE_TIME)
    assert np.count_nonzero(rows) > 2
    return [series[name].values[rows] for name in ("time_s", "voltage_V", "current_A")]
