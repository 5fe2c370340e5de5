"""What the device model decides before a mesh is built: scales, tolerance and resolution."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from edl_fem.case import DeviceMesh, Equilibrate, Impedance
from edl_fem.case.device import electrode_mass
from edl_fem.case.protocol import leaves
from edl_fem.meshing.sandwich import Shape, build_sandwich, sandwich_shape
from edl_fem.models.device.curve import DeviceCurve
from edl_fem.models.device.fronts.grading import OWN_COLUMNS, cells_in_span, moving_aim
from edl_fem.models.device.grading import SHARP_FRONTS, Aim, Demands, drained_share, gradings
from edl_fem.models.device.materials import Materials
from edl_fem.models.device.resolution import DeviceResolution, pore_nodes
from edl_fem.models.forecast import Forecast
from edl_fem.models.plan import Plan
from edl_fem.models.setup import DEFAULT_TOLERANCE, MeshSize, Setup
from edl_fem.physics.scales import Scales

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.case import Case
    from edl_fem.meshing.device_file import DrawnDevice
    from edl_fem.meshing.domain import Domain

# The share of the capacitance that a forecast takes to charge at once.
_PROMPT_SHARE = 1e-3
_DRAWN_FACE = 0.12  # a mesh from a file has a looser tolerance, and is halved everywhere
_NEARLY_ALL = 0.8  # of the salt, or of the room in the pores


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
    """`resistances` are the device's own, at high and at low frequency.

    `empties` says whether the voids are expected to lose all their salt somewhere, and
    `biased_empty` whether the bias of a spectrum takes it. If `equilibrate` does, the cell
    `stalls`: it may pass no charge, and reach its cut-offs within nanoseconds.
    """

    resolution: DeviceResolution
    materials: Materials
    shape: Shape
    curve: DeviceCurve
    resistances: tuple[float, float]
    empties: bool
    biased_empty: bool
    stalls: bool

    @classmethod
    def of(cls, case: Case, emptied: bool = False) -> Self:
        """`emptied` says that the voids are known to empty, whatever the forecast."""
        geometry: Any = case.geometry
        scales, drawn = Scales.of(case.cell), _drawn(case)
        shape = drawn.shape if drawn else sandwich_shape(geometry)
        default = DEFAULT_TOLERANCE[shape.dimension]
        tolerance = case.solver.tolerance or default
        mass = electrode_mass(geometry, [depth * shape.interface for depth in shape.depths[:2]])
        materials, plan = (
            Materials.of(case.cell, scales, shape),
            Plan(case, scales, geometry.area, mass),
        )
        depths, given = np.array(shape.depths) / scales.length, materials.given
        curve = DeviceCurve(materials, depths * shape.interface)
        resistances = _resistances(materials, depths / shape.interface)
        thermovoltage = abs(given.working.log_temperature - given.counter.log_temperature)
        prompt = _PROMPT_SHARE * curve.charge(1.0)
        forecast = Forecast(plan, curve, resistances, 1 / prompt, thermovoltage)

        spectra = [step for step, _ in leaves(case.protocol) if isinstance(step, Impedance)]
        # A bias takes salt, and the charge then enters no further than at a higher frequency.
        left = [1 - abs(curve.charge(s.voltage / scales.voltage)) / curve.supply for s in spectra]
        tops = (max(s.frequencies) / max(x, 1e-3) for s, x in zip(spectra, left, strict=True))
        omega = 2 * math.pi * scales.time * max(tops, default=0.0)
        demand = curve.salt_share(forecast.voltage) * curve.supply
        stalls = any(
            curve.salt_share(abs(step.voltage) / scales.voltage) >= _NEARLY_ALL
            for step, _ in leaves(case.protocol)
            if isinstance(step, Equilibrate)
        )
        demands = Demands(forecast, demand, omega, shape.interface, stalls and not drawn)
        drained = drained_share(materials, depths, demands)
        empties = emptied or drained > 1
        degree = case.solver.degree or (2 if drawn or empties else 4)
        refinement = case.solver.mesh_refinement
        nodes = pore_nodes(materials, curve, forecast, tolerance, demand * empties)
        if drawn:
            aim = replace(Aim.of(demands, drained, default, degree, 1.0), face=_DRAWN_FACE)
            graded = gradings(materials, depths, demands, default, aim)
            wanted = min(each.fineness * min(each.far, each.inside) for each in graded[:2])
            finer = refinement * (default / tolerance) ** math.log10(2)
            resolution = DeviceResolution.of_file(
                degree, nodes, drawn, wanted * scales.length, finer
            )
        else:
            span = empties * cells_in_span(tolerance, degree, refinement, len(given.ions))
            asked = tolerance, degree, refinement
            aim = moving_aim(demands, span, *asked) if span else Aim.of(demands, drained, *asked)
            graded = gradings(materials, depths, demands, tolerance, aim)
            resolution = DeviceResolution.of_sandwich(degree, nodes, graded, depths, span)
        common = case, shape.dimension, tolerance, plan, forecast, resolution
        biased_empty = min(left, default=1) < 1e-2
        return cls(*common, materials, shape, curve, resistances, empties, biased_empty, stalls)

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
    def fills(self) -> bool:
        """Whether the pores may fill to the last site."""
        return self.forecast.charge / self.curve.room >= _NEARLY_ALL

    @property
    def bare_capacitance(self) -> float:
        """Scaled: that of the separator as a dielectric, if the voids may empty or the pores fill.

        Beside the double layers it is nothing, but a current then has no other way to go.
        """
        curve, forecast = self.curve, self.forecast
        starves = self.biased_empty or curve.salt_share(forecast.voltage) >= _NEARLY_ALL
        if not (self.fills or starves):
            return 0.0
        shape, openness = self.shape, self.materials.layers[2].openness
        return shape.interface * openness * self.scales.length / shape.depths[2]

    @property
    def slowest_time(self) -> float:
        """Scaled: of charging, or of the salt's diffusion."""
        expected = self.expected
        charging = self.resistances[1] * self.curve.charge(1.0)
        return max(charging, expected.diffusion_time / self.scales.time)

    @property
    def ohmic_time(self) -> float:
        if drawn := _drawn(self.case):
            shortest = 0.1 * drawn.face_cell / self.shape.depths[0] / 2**self.resolution.halvings
        else:
            shortest = min(np.diff(shares).min() for shares in self.resolution.vertices[:2])
        # Any shorter, the charge that a stage passes would be lost in round-off.
        share = max(1e-2 * (shortest / self.resolution.degree**2) ** 2, 1e-10)
        return share * self.resistances[1] * self.curve.charge(1.0)

    def mesh_size(self) -> MeshSize:
        resolution = self.resolution
        per_node = len(self.materials.given.ions) + 3 + len(self.materials.creep_rates)
        if drawn := _drawn(self.case):
            fronts = (SHARP_FRONTS,) * self.empties
            cells = len(drawn.mesh.cells) * 2 ** (self.dimension * resolution.halvings)
            self.refuse_too_many(cells // 6 * per_node)  # before such a mesh is built
            nodes = drawn.refined(resolution.halvings).node_count(resolution.degree)
            size = MeshSize(
                cells, nodes, per_node, (*drawn.mesh.notices, *resolution.notices, *fronts)
            )
        else:
            working, counter, half = (len(shares) - 1 for shares in resolution.vertices)
            cells = working + counter + 2 * half
            per_node += OWN_COLUMNS * bool(resolution.span)
            size = MeshSize(cells, cells * resolution.degree + 1, per_node, ())
        self.refuse_too_many(size.nodes * per_node)
        return size

    def build_domain(self, comm: MPI.Comm) -> tuple[Domain, np.ndarray]:
        """With each cell's position among the layers."""
        size, unit = self.mesh_size(), self.scales.length
        if drawn := _drawn(self.case):
            domain, layers = drawn.distributed(self.resolution.halvings, unit, comm)
            figures = domain.figures | {"nodes": size.nodes, "halvings": self.resolution.halvings}
            return replace(domain, figures=figures, notices=size.notices), layers
        domain, layers = build_sandwich(self.shape, self.resolution.vertices, unit, comm)
        return replace(domain, notices=size.notices), layers


def _drawn(case: Case) -> DrawnDevice | None:
    if not isinstance(case.geometry, DeviceMesh):
        return None
    from edl_fem.meshing.device_file import drawn_device

    return drawn_device(case.geometry)


def _resistances(materials: Materials, depths: np.ndarray) -> tuple[float, float]:
    """At once, solid and voids conduct side by side. In steady charging each carries its part."""
    prompt = steady = depths[2] / materials.layers[2].openness
    for layer, depth in zip(materials.layers[:2], depths[:2], strict=True):
        prompt += depth / (layer.openness + layer.solid_conductivity)
        steady += depth * (1 / layer.openness + 1 / layer.solid_conductivity) / 3
    return float(prompt), float(steady)
