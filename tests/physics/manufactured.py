"""Solve for the made-up fields of `strong_form`, with the product's forms, Newton and BDF weights.

benchmarks/convergence.py prints what the tests assert.
"""

from contextlib import closing
from functools import partial

from mpi4py import MPI

import numpy as np
from dolfinx import mesh as dmesh
from strong_form import WALLS, resample

import edl_fem as edl
from edl_fem.constants import FARADAY, GAS_CONSTANT
from edl_fem.meshing.domain import COUNTER, WORKING, Domain
from edl_fem.models.ions.errors import accuracy_for
from edl_fem.models.resolved.system import ResolvedSystem
from edl_fem.physics.parameters import scaled_parameters
from edl_fem.physics.scales import Scales
from edl_fem.solver.newton import Newton

# The heat capacity and conductivity are far below any liquid's, so that no term is small.
_ELECTROLYTE = partial(
    edl.Electrolyte, relative_permittivity=60, heat_capacity=6e4, thermal_conductivity=2e-5
)
_GEOMETRY = partial(edl.Planar, gap=2e-9, stern_thickness=0.3e-9)
_WALL = partial(edl.Wall, cooling="convective")

GENERAL_CELL = edl.Cell(
    _ELECTROLYTE(
        ions=[
            edl.Ion("a", 2, "0.5 M", 2e-10, 0.8e-9, heat_of_transport=3e3, activation_energy=15e3),
            edl.Ion("b", -1, "1 M", 4e-10, 0.55e-9, heat_of_transport=-2e3, activation_energy=8e3),
        ],
        solvent_diameter=0.62e-9,
        permittivity_temperature_coefficient=-4e-3,
    ),
    _GEOMETRY(stern_relative_permittivity=25),
    edl.Thermal(
        temperature="310 K",
        working=_WALL(temperature="290 K", heat_transfer_coefficient=2e4, heat_capacity=3e-5),
        counter=_WALL(temperature="325 K", heat_transfer_coefficient=5e4, heat_capacity=1e-5),
    ),
)
PAPER_CELL = edl.Cell(
    _ELECTROLYTE(
        ions=[edl.Ion(name, z, "1 M", 1.7e-10, 0.68e-9) for name, z in (("a", 1), ("b", -1))],
        solvent_diameter=0.68e-9,
    ),
    _GEOMETRY(stern_relative_permittivity=60),
)

TIGHT = [1e-11] * 4
SPACE_CELLS = (8, 16, 32, 64)
TIME_STEPS = (8, 16, 32)


def tag_electrodes(mesh, gap):
    """The domain of a mesh that spans 0 to `gap` along x."""
    dimension = mesh.topology.dim - 1
    facets = dmesh.locate_entities_boundary(
        mesh, dimension, lambda x: np.isclose(x[0], 0) | np.isclose(x[0], gap)
    )
    facets = np.sort(facets)
    on_left = dmesh.compute_midpoints(mesh, dimension, facets)[:, 0] < gap / 2
    tags = np.where(on_left, WORKING, COUNTER).astype(np.int32)
    return Domain(mesh, dmesh.meshtags(mesh, dimension, facets, tags))


def backward_difference(lags):
    """γ and the weights w with which y − Σ w·y_past = γ y′ for every polynomial of their order."""
    powers = np.arange(len(lags) + 1)
    terms = np.column_stack([powers == 1, (-lags / lags[0]) ** powers[:, None]])
    gamma, *weights = np.linalg.solve(terms, powers == 0)
    return gamma * lags[0], weights


class Problem:
    """Times are in seconds; arrays are in the solver's units, one row per node."""

    def __init__(self, exact, cells, degree):
        self.exact, self.cells, self.degree = exact, cells, degree
        self.scales = scales = Scales.of(exact.cell)
        gap = exact.gap / scales.length
        domain = tag_electrodes(dmesh.create_interval(MPI.COMM_SELF, cells, [0, gap]), gap)
        self.system = ResolvedSystem(domain, scaled_parameters(exact.cell, scales), degree)
        self.positions = self.system.space.tabulate_dof_coordinates()[:, 0] / gap
        self.left_to_right = np.argsort(self.positions)

    def unknowns(self, time, positions):
        exact = self.exact
        phi = exact.potential(time) / exact.thermal_voltage
        etas = exact.chemical_potentials(exact.concentrations(time)) + exact.charges * phi
        tau = np.log(exact.temperature(time) / exact.start)
        return resample(np.vstack([phi, etas, tau]), positions).T

    def sources(self, time):
        exact, scales = self.exact, self.scales
        mus = exact.chemical_potentials(exact.concentrations(time))
        kelvin = exact.temperature(time)

        def rows(gauss, ions, heat, where):
            # The solver balances entropy: T ds = (heat) − Σ μ (ions added).
            entropy = heat / (GAS_CONSTANT * kelvin[where]) - (mus[:, where] * ions).sum(axis=0)
            rates = scales.time * np.vstack([ions, entropy])
            return np.vstack([gauss / FARADAY, rates]) / scales.concentration

        inside = exact.leftovers(time)
        in_volume = rows(inside.gauss, inside.ions, inside.heat, slice(None))
        load = self.system.volumes[:, None] * resample(in_volume, self.positions).T
        on_walls = rows(*exact.wall_leftovers(time, inside), WALLS)
        load[self.left_to_right[WALLS]] += on_walls.T / scales.length
        return load

    def march(self, times, order):
        """The unknowns at the last time. The first `order` times take the exact fields."""
        system, scales, storages = self.system, self.scales, []
        with closing(Newton(system, {})) as newton:
            for index, time in enumerate(times):
                system.voltage = self.exact.voltage(time) / scales.voltage
                if index < order:
                    system.set_unknowns(self.unknowns(time, self.positions))
                else:
                    lags = (time - times[:index][::-1][:order]) / scales.time
                    gamma, weights = backward_difference(lags)
                    load = self.sources(time)
                    load[:, 1:] *= gamma
                    load += np.tensordot(weights, storages[:order], axes=1)
                    assert newton.solve(
                        system.unknowns.copy(), load, gamma, accuracy_for(system, *TIGHT)
                    )
                storages.insert(0, system.storage())
        return system.unknowns.copy()

    def errors(self, found, time):
        """For each unknown: the root mean square over the gap, and the worst at a vertex."""
        degree, found = self.degree, found[self.left_to_right]
        nodes = self.positions[self.left_to_right]
        at_vertices = np.abs(found - self.unknowns(time, nodes))[::degree].max(axis=0)
        points, weights = np.polynomial.legendre.leggauss(degree + 2)
        points = (points + 1) / 2
        basis = np.vander(points, degree + 1) @ np.linalg.inv(
            np.vander(nodes[: degree + 1] * self.cells)
        )
        cells = np.arange(self.cells)[:, None]
        inside = basis @ found[degree * cells + np.arange(degree + 1)]
        exact = self.unknowns(time, np.ravel(cells + points) / self.cells).reshape(inside.shape)
        return np.sqrt((weights / 2 @ (inside - exact) ** 2).mean(axis=0)), at_vertices


def space_errors(exact, degree, cells=SPACE_CELLS):
    """Two arrays, as from `Problem.errors`, with one row for each mesh."""
    times = exact.period * np.linspace(0, 0.5, 25)
    problems = [Problem(exact, count, degree) for count in cells]
    errors = [problem.errors(problem.march(times, 5), times[-1]) for problem in problems]
    return np.swapaxes(errors, 0, 1)


def time_errors(exact, order):
    """The worst error at a vertex, for each count of steps. The steps vary smoothly in size."""
    problem, errors = Problem(exact, 400, 2), []
    for steps in TIME_STEPS:
        even = np.arange(1 - order, steps + 1) / steps
        times = exact.period * (even + 0.05 * np.sin(5 * even))
        errors.append(problem.errors(problem.march(times, order), times[-1])[1].max())
    return np.array(errors)


def observed_orders(errors):
    """From errors at successive halvings, along the first axis."""
    return np.log2(errors[:-1] / errors[1:])
