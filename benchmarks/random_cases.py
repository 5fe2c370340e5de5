"""Seeded random cases that span the range edl_fem promises to solve on defaults."""

from __future__ import annotations

import numpy as np
from cell_at_rest import shape_of

import edl_fem as edl
from edl_fem.constants import AVOGADRO, FARADAY, GAS_CONSTANT

FAMILIES = ("planar", "porous")
# In relaxation times of the cell: a sweep that stays at equilibrium, and a hold that ends at rest.
_SLOW, _SETTLING = 1e5, 20


def random_case(seed: int, family: str, index: int) -> edl.Case:
    rng = np.random.default_rng([seed, FAMILIES.index(family), index])
    planar = family == "planar"
    electrolyte = _electrolyte(rng) if planar else _salt(rng)
    geometry = _flat(rng) if planar else _pores(rng)
    kinds = {"sweep": 3, "step": 2, "current": 2, "cycling": 2, "sequence": 4, "slow": 2}
    if not planar:
        kinds = {"sweep": 3, "step": 1, "cycling": 1, "sequence": 1, "slow": 3}
    kind = str(rng.choice(list(kinds), p=np.divide(list(kinds.values()), sum(kinds.values()))))
    cell = edl.Cell(electrolyte, geometry, _thermal(rng, cooled=kind != "slow"))
    if planar:
        voltage = rng.uniform(0.5, 6) if rng.random() < 0.75 else _log_uniform(rng, 0.01, 0.5)
        rate = _log_uniform(rng, 1e-3, 1e6)
    else:
        voltage = rng.uniform(0.1, 2.7)
        rate = voltage / (_relaxation_time(cell) * _log_uniform(rng, 0.03, 300))
    protocol = _protocol(rng, kind, cell, voltage, rate)
    if kind != "slow" and rng.random() < 0.4:
        protocol.append(edl.Hold(0, _SETTLING * _relaxation_time(cell)))
    return edl.Case.of(cell, protocol, output=edl.Output(profiles=4 if planar else 0))


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _electrolyte(rng: np.random.Generator) -> edl.Electrolyte:
    count = int(rng.integers(2, 5))
    signs = np.array([1, -1, *rng.choice([1, -1, 0], count - 2, p=[0.4, 0.4, 0.2])])
    charges = signs * rng.choice([1, 2], count, p=[0.7, 0.3])
    diameters = _diameters(rng, count, 0.3e-9, 1e-9)
    shares = np.array([1.0, 1.0, *(_log_uniform(rng, 1e-3, 1) for _ in range(count - 2))])
    shares[signs < 0] *= (shares @ np.maximum(charges, 0)) / -(shares @ np.minimum(charges, 0))
    shares /= shares[0]
    fullest = 0.9 / (AVOGADRO * shares @ diameters**3)
    concentration = fullest if rng.random() < 0.05 else _log_uniform(rng, 0.1, fullest)
    return _solution(rng, charges, concentration * shares, diameters, (1e-11, 1e-8))


def _salt(rng: np.random.Generator) -> edl.Electrolyte:
    """1:1, as in real cells."""
    diameters = _diameters(rng, 2, 0.5e-9, 0.7e-9)
    concentration = rng.uniform(500, 2000)
    return _solution(rng, np.array([1, -1]), np.full(2, concentration), diameters, (1e-10, 2e-9))


def _diameters(rng: np.random.Generator, count: int, low: float, high: float) -> np.ndarray:
    diameters = rng.uniform(low, high, count)
    return np.full(count, diameters[0]) if rng.random() < 0.3 else diameters


def _solution(
    rng: np.random.Generator,
    charges: np.ndarray,
    concentrations: np.ndarray,
    diameters: np.ndarray,
    diffusivities: tuple[float, float],
) -> edl.Electrolyte:
    ions = [
        edl.Ion(
            name=f"ion{k}",
            charge=int(charges[k]),
            concentration=float(concentrations[k]),
            diffusivity=_log_uniform(rng, *diffusivities),
            diameter=float(diameters[k]),
        )
        for k in range(len(charges))
    ]
    return edl.Electrolyte(
        ions=ions,
        relative_permittivity=rng.uniform(10, 80),
        solvent_diameter=rng.uniform(0.3e-9, 1e-9) if rng.random() < 0.3 else None,
        heat_capacity=rng.uniform(1.5e6, 4.2e6),
        thermal_conductivity=rng.uniform(0.1, 0.6),
        permittivity_temperature_coefficient=rng.uniform(-6e-3, -2e-3) * (rng.random() < 0.4),
    )


def _flat(rng: np.random.Generator) -> edl.Planar:
    thickness = 0.0 if rng.random() < 0.15 else None
    return edl.Planar(gap=_log_uniform(rng, 10e-9, 1e-3), stern_thickness=thickness)


def _pores(rng: np.random.Generator) -> edl.SlitPores | edl.CylindricalPores:
    width = _log_uniform(rng, 1.5e-9, 5e-9)
    depth = _log_uniform(rng, *((1e-6, 20e-6) if rng.random() < 0.6 else (10e-9, 1e-6)))
    shape = edl.SlitPores if rng.random() < 0.7 else edl.CylindricalPores
    return shape(
        width,
        depth,
        pitch=width * rng.uniform(1.5, 3),
        gap=depth * _log_uniform(rng, 0.5, 5),
        stern_relative_permittivity=rng.uniform(2, 6),
    )


def _thermal(rng: np.random.Generator, cooled: bool) -> edl.Thermal:
    model = str(rng.choice(["envara", "field_work", "isothermal"], p=[0.35, 0.45, 0.2]))
    if not cooled or model == "isothermal" or rng.random() < 0.55:
        return edl.Thermal(model=model)
    working = _wall(rng, rng.uniform(-5, 5) if rng.random() < 0.25 else 0.0)
    counter = _wall(rng, 0.0) if rng.random() < 0.6 else edl.Wall()
    return edl.Thermal(model=model, working=working, counter=counter)


def _wall(rng: np.random.Generator, warmer: float) -> edl.Wall:
    temperature = edl.Thermal().temperature + warmer if warmer else None
    if rng.random() < 0.4:
        return edl.Wall("fixed", temperature)
    capacity = _log_uniform(rng, 1e-2, 100) * (rng.random() < 0.5)
    return edl.Wall("convective", temperature, _log_uniform(rng, 10, 1e6), capacity)


def _way_across(cell: edl.Cell) -> float:
    return cell.geometry.gap + 2 * getattr(cell.geometry, "pore_depth", 0.0)


def _relaxation_time(cell: edl.Cell) -> float:
    """Roughly: of the slowest ion's diffusion over half of the cell, or across a Debye length."""
    ions = cell.electrolyte.ions
    strength = FARADAY**2 * sum(ion.charge**2 * ion.concentration for ion in ions)
    debye_squared = 7e-10 * GAS_CONSTANT * cell.thermal.temperature / strength
    return max((_way_across(cell) / 2) ** 2, debye_squared) / min(ion.diffusivity for ion in ions)


def _protocol(
    rng: np.random.Generator, kind: str, cell: edl.Cell, voltage: float, rate: float
) -> list:
    length, depth = _way_across(cell), shape_of(cell.geometry).volume
    planar = isinstance(cell.geometry, edl.Planar)
    supply = (
        FARADAY * depth * sum(max(i.charge, 0) * i.concentration for i in cell.electrolyte.ions)
    )
    # The current that a rough capacitance would draw at that scan rate.
    current = rate * min(0.1 if planar else 0.03, supply / voltage + planar * 4e-10 / length)
    duration, cycles = voltage / rate, 1 + int(planar and rng.random() < 0.4)
    match kind:
        case "sweep":
            low = -voltage * (planar and rng.random() < 0.3)
            return [edl.CV(high=voltage, low=low, start=0, scan_rate=rate, cycles=cycles)]
        case "slow":
            return [edl.CV(high=voltage, scan_rate=voltage / (_SLOW * _relaxation_time(cell)))]
        case "step":
            return [edl.Hold(voltage=voltage * rng.choice([1, -1]), duration=duration)]
        case "current":
            return [edl.Current(current, until=voltage), edl.Current(-current, until=0)]
        case "cycling":
            return [edl.Cycling(current, high=voltage, cycles=cycles)]
    charges = [
        edl.Current(current, until=voltage),
        edl.Hold(voltage, duration),
        edl.Power(f"{current * voltage / 2} W/m2", until=voltage),
    ]
    pauses = [edl.Rest(duration * _log_uniform(rng, 0.1, 10)), edl.Hold(voltage, duration)]
    discharges = [
        edl.Current(-current, until=0.1 * voltage),
        edl.Power(f"{-current * voltage / 2} W/m2", duration, until=voltage / 2),
        edl.Load(f"{voltage / current} ohm m2", duration),
        edl.CV(high=voltage, low=voltage / 2, scan_rate=rate, direction="down"),
    ]
    return [steps[rng.integers(len(steps))] for steps in (charges, pauses, discharges)]
