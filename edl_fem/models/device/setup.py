"""What the device model decides before a mesh is built: scales, tolerance and resolution."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from edl_fem.case import Impedance
from edl_fem.case.protocol import leaves
from edl_fem.meshing.sandwich import Shape, build_sandwich, sandwich_shape
from edl_fem.models.device.curve import DeviceCurve
from edl_fem.models.device.materials import Materials
from edl_fem.models.device.resolution import DeviceResolution, gradings, pore_nodes
from edl_fem.models.forecast import Forecast
from edl_fem.models.plan import Plan
from edl_fem.models.setup import DEFAULT_TOLERANCE, MeshSize, Setup
from edl_fem.physics.scales import Scales

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.case import Case
    from edl_fem.meshing.domain import Domain

# The share of the capacitance that a forecast takes to charge at once.
_PROMPT_SHARE = 1e-3


@dataclass(frozen=True)
class Expected:
    """A device's rough values, in SI and per m² of footprint, with the series resistance.

    They hold for a charge to `voltage`, the highest that the protocol is expected to reach.
    `salt_share` is the share of the ions that this charge asks for. Above 1 they run out.
    """

    voltage: float
    capacitance: float
    resistance: float
    salt_share: float
    diffusion_time: float
    thermal_time: float

    @property
    def time_constant(self) -> float:
        return self.resistance * self.capacitance


@dataclass(frozen=True)
class DeviceSetup(Setup):
    """`resistances` are the device's own, at high and at low frequency."""

    resolution: DeviceResolution
    materials: Materials
    shape: Shape
    curve: DeviceCurve
    resistances: tuple[float, float]

    @classmethod
    def of(cls, case: Case) -> Self:
        geometry: Any = case.geometry
        scales, shape = Scales.of(case.cell), sandwich_shape(geometry)
        tolerance = case.solver.tolerance or DEFAULT_TOLERANCE[shape.dimension]
        materials, plan = Materials.of(case.cell, scales, shape), Plan(case, scales, geometry.area)
        depths, given = np.array(shape.depths) / scales.length, materials.given
        curve = DeviceCurve(materials, depths * shape.interface)
        resistances = _resistances(materials, depths / shape.interface)
        thermovoltage = abs(given.working.log_temperature - given.counter.log_temperature)
        prompt = _PROMPT_SHARE * curve.charge(1.0)
        forecast = Forecast(plan, curve, resistances, 1 / prompt, thermovoltage)

        degree, refinement = case.solver.degree or 2, case.solver.mesh_refinement
        spectra = [step for step, _ in leaves(case.protocol) if isinstance(step, Impedance)]
        highest = max((max(step.frequencies) for step in spectra), default=0.0)
        fineness = 0.35 * degree * (tolerance / 1e-4) ** (0.5 / degree) * 0.02 ** (1 / degree - 0.5)
        if spectra:
            fineness *= 0.45  # each value counts, not only the peak
        graded = gradings(
            materials,
            depths,
            forecast,
            curve.salt_share(forecast.voltage),
            2 * math.pi * highest * scales.time,
            tolerance,
            min(fineness, 1.5) / refinement,
        )
        nodes = pore_nodes(materials, curve, forecast, tolerance)
        lengths = depths * [1, 1, 0.5]
        vertices = tuple(
            each.vertices(length) for each, length in zip(graded, lengths, strict=True)
        )
        resolution = DeviceResolution(degree, nodes, vertices)
        return cls(
            case,
            shape.dimension,
            tolerance,
            plan,
            forecast,
            resolution,
            materials,
            shape,
            curve,
            resistances,
        )

    @property
    def expected(self) -> Expected:
        scales, forecast, curve = self.scales, self.forecast, self.curve
        voltage = max(forecast.voltage, curve.voltage(forecast.resting_charge))
        half = sum(self.shape.depths) / 2 / scales.length
        slowest = min(ion.diffusivity for ion in self.materials.given.ions)
        layers = self.materials.layers
        diffusivity = slowest * min(layer.openness / layer.liquid for layer in layers)
        thermal = min(layer.thermal_conductivity / layer.heat_capacity for layer in layers)
        return Expected(
            voltage=voltage * scales.voltage,
            capacitance=curve.charge(voltage) / voltage * scales.charge / scales.voltage,
            resistance=forecast.resistance * scales.voltage / scales.current,
            salt_share=curve.salt_share(voltage),
            diffusion_time=half**2 / diffusivity * scales.time,
            thermal_time=half**2 / thermal * scales.time,
        )

    @property
    def slowest_time(self) -> float:
        """Scaled: of charging, or of the salt's diffusion."""
        expected = self.expected
        charging = self.resistances[1] * self.curve.charge(1.0)
        return max(charging, expected.diffusion_time / self.scales.time)

    @property
    def ohmic_time(self) -> float:
        shortest = min(np.diff(shares).min() for shares in self.resolution.vertices[:2])
        return 1e-3 * shortest**2 * self.resistances[1] * self.curve.charge(1.0)

    def mesh_size(self) -> MeshSize:
        working, counter, half = (len(shares) - 1 for shares in self.resolution.vertices)
        cells = working + counter + 2 * half
        per_node = len(self.materials.given.ions) + 3 + len(self.materials.creep_rates)
        size = MeshSize(cells, cells * self.resolution.degree + 1, per_node)
        self.refuse_too_many(size.nodes * per_node)
        return size

    def build_domain(self, comm: MPI.Comm) -> tuple[Domain, np.ndarray]:
        """With each cell's position among the layers."""
        self.mesh_size()
        return build_sandwich(self.shape, self.resolution.vertices, self.scales.length, comm)


def _resistances(materials: Materials, depths: np.ndarray) -> tuple[float, float]:
    """At once, solid and voids conduct side by side. In steady charging each carries its part."""
    prompt = steady = depths[2] / materials.layers[2].openness
    for layer, depth in zip(materials.layers[:2], depths[:2], strict=True):
        prompt += depth / (layer.openness + layer.solid_conductivity)
        steady += depth * (1 / layer.openness + 1 / layer.solid_conductivity) / 3
    return float(prompt), float(steady)
