"""Hold the moving mesh against a separate solver, in a cell whose electrodes lose their salt.

./run python benchmarks/front_by_finite_volumes.py

That solver shares no code with edl_fem. It takes half of a symmetric, isothermal cell, on equal
finite volumes and by backward Euler, and extrapolates from two grids. Its pores are so narrow that
one potential describes each, with the first correction for its variation across them.
"""

from __future__ import annotations

import argparse
from itertools import pairwise

import numpy as np
from scipy import constants
from scipy.linalg import solve_banded

import edl_fem as edl

SALT, DIFFUSIVITY, DIAMETER, PERMITTIVITY, TEMPERATURE = 20.0, 1e-9, 0.5e-9, 80.0, 298.15
ELECTRODE, SEPARATOR, POROSITY, TORTUOSITY = 10e-6, 200e-6, 0.4, 2.0
WALL_AREA, HALF_WIDTH, STERN = 1.5e9, 0.15e-9, 0.02
SOLVENT = 1e-6  # what is left of the conductance without salt
PEAK, RATE, SAMPLES = 2.4, 0.4, 12

FARADAY = constants.e * constants.N_A
KT = constants.k * TEMPERATURE / constants.e
FILLED = SALT * constants.N_A * DIAMETER**3
CARRIED = POROSITY / TORTUOSITY * DIFFUSIVITY
ELASTANCE = 1 / STERN + HALF_WIDTH / (3 * PERMITTIVITY * constants.epsilon_0)
TIMES = np.linspace(0, 2 * PEAK / RATE, SAMPLES + 1)[1:]
_BAND = 3


def starved_case() -> edl.Case:
    like = {"concentration": SALT, "diffusivity": DIFFUSIVITY, "diameter": DIAMETER}
    heat = {"heat_capacity": 2e6, "thermal_conductivity": 0.3}
    layer = {"porosity": POROSITY, "tortuosity": TORTUOSITY, **heat}
    ions = [edl.Ion(name="cation", charge=1, **like), edl.Ion(name="anion", charge=-1, **like)]
    pores = {"surface_area": WALL_AREA, "pore_width": 2 * HALF_WIDTH, "conductivity": 1e4}
    device = edl.Device(
        area=1e-4,
        electrode=edl.Electrode(thickness=ELECTRODE, **pores, **layer),
        separator=edl.Separator(thickness=SEPARATOR, **layer),
    )
    cell = edl.Cell(
        edl.Electrolyte(ions=ions, relative_permittivity=PERMITTIVITY, **heat),
        device,
        edl.Thermal(model="isothermal", temperature=TEMPERATURE),
        stern=edl.Stern(capacitance=STERN),
    )
    sweep = edl.CV(high=PEAK, scan_rate=RATE)
    return edl.Case.of(cell, [sweep], output=edl.Output(times=list(TIMES)))


class HalfCell:
    """A state has a row for each volume, from the collector to the mid-plane. Its columns, in kT,
    are the salt's chemical potential, and the pores' potential or, in the separator, the voids'."""

    def __init__(self, cells: int) -> None:
        growing = np.diff(np.geomspace(1, 1 + SEPARATOR / 2 / ELECTRODE * 10, cells // 2 + 1))
        self.sizes = np.r_[np.full(cells, ELECTRODE / cells), growing * ELECTRODE / 10]
        self.porous = np.arange(len(self.sizes)) < cells

    def held(self, state: np.ndarray) -> np.ndarray:
        """Each volume's salt and the charge of its ions, over the bulk's concentration."""
        activity, potential = np.exp(state[:, 0]), state[:, 1] * self.porous
        sites = 1 - 2 * FILLED + 2 * FILLED * activity * np.cosh(potential)
        in_pores = self.porous * WALL_AREA * HALF_WIDTH * activity / sites
        in_voids = POROSITY * activity / (1 + 2 * FILLED * (activity - 1))
        salt, charge = in_voids + in_pores * np.cosh(potential), -2 * in_pores * np.sinh(potential)
        return self.sizes[:, None] * np.column_stack([salt, charge])

    def defect(
        self, state: np.ndarray, before: np.ndarray, voltage: float, step: float
    ) -> np.ndarray:
        held, mu = self.held(state), state[:, 0]
        wall_charge = -FARADAY * SALT * held[:, 1] / (self.sizes * WALL_AREA)
        in_electrode = (voltage / 2 - ELASTANCE * wall_charge) / KT - state[:, 1]
        phi = np.where(self.porous, in_electrode, state[:, 1])
        # Both fluxes are exact for a steady state between two centres.
        integral = np.log1p(2 * FILLED * np.exp(mu) / (1 - 2 * FILLED)) / (2 * FILLED)
        middle = np.exp(mu[1:] / 2 + mu[:-1] / 2)
        close, gaps = np.abs(np.diff(mu).real) < 1e-4, (self.sizes[1:] + self.sizes[:-1]) / 2
        mean = np.diff(integral) / np.where(close, 1, np.diff(mu))
        mean = np.where(close, middle / (1 + 2 * FILLED * (middle - 1)), mean) + SOLVENT
        inner = -(mean / gaps)[:, None] * np.column_stack([np.diff(mu), 2 * np.diff(phi)])
        last = [0, 4 * mean[-1] * phi[-1] / self.sizes[-1]]
        return held - before + step * CARRIED * np.diff(np.vstack([[0, 0], inner, last]), axis=0)

    def advanced(self, state: np.ndarray, voltage: float, step: float) -> np.ndarray | None:
        """By Newton's method, with slopes from complex steps. None if it does not converge."""
        given, size = (self.held(state), voltage, step), state.size
        for _ in range(60):
            bands = np.zeros((2 * _BAND + 1, size))
            for colour in range(2 * _BAND + 1):
                columns, nudge = np.arange(colour, size, 2 * _BAND + 1), np.zeros(size, complex)
                nudge[columns] = 1e-30j
                found = self.defect(state + nudge.reshape(-1, 2), *given).ravel()
                slopes = np.pad(found.imag / 1e-30, _BAND)
                bands[:, columns] = slopes[columns + np.arange(2 * _BAND + 1)[:, None]]
            update = solve_banded((_BAND, _BAND), bands, found.real).reshape(-1, 2)
            largest = np.abs(update[:, 0]).max()
            state = state - update * min(1.0, 2 / largest if largest else 1.0)
            if np.abs(update).max() < 1e-3:
                return state
        return None

    def charges(self, steps: int) -> np.ndarray:
        """In C/m², at `TIMES`, with at least `steps` between two of them."""

        def reach(state: np.ndarray, start: float, end: float) -> np.ndarray:
            found = self.advanced(state, PEAK - abs(RATE * end - PEAK), end - start)
            if found is None:
                middle = (start + end) / 2
                return reach(reach(state, start, middle), middle, end)
            return found

        state, found = np.zeros((len(self.sizes), 2)), []
        for end in TIMES:
            times = np.linspace(end - TIMES[0], end, steps + 1)
            for start, stop in pairwise(times):
                state = reach(state, start, stop)
            found.append(-FARADAY * SALT * self.held(state)[:, 1].sum())
        return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=80, help="in an electrode's coarser grid")
    cells = parser.parse_args().cells
    coarse, fine = (HalfCell(count).charges(count) for count in (cells, 2 * cells))
    result = edl.run(starved_case())
    own, separate = result.timeseries["charge_C_m2"].interp(time_s=TIMES).values, 2 * fine - coarse
    print("time_s, finite volumes, their last correction, edl_fem")
    for row in zip(TIMES, separate, fine - coarse, own, strict=True):
        print("{:g}, {:.4f}, {:.4f}, {:.4f}".format(*row))
    print(f"Largest difference over the peak: {np.abs(own - separate).max() / own.max():.1e}")
    print(f"Least salt: {float(result.profiles['salt_mol_m3'].min()):.1e} mol/m³")


if __name__ == "__main__":
    main()
