"""Seeded random devices that span the range edl_fem promises to solve on defaults."""

from __future__ import annotations

import numpy as np

import edl_fem as edl
from edl_fem.constants import AVOGADRO, FARADAY, GAS_CONSTANT

AREA = 1e-4


def random_device(seed: int, index: int) -> tuple[edl.Case, float]:
    """With a rough share of its salt that the protocol asks for. Above 1 it is starved."""
    rng = np.random.default_rng([seed, index])
    electrolyte, stern = _electrolyte(rng), _stern(rng)
    working = _electrode(rng)
    counter = _electrode(rng) if rng.random() < 0.3 else working
    separator = edl.Separator(
        thickness=_log_uniform(rng, 10e-6, 400e-6),
        porosity=rng.uniform(0.3, 0.9),
        heat_capacity=rng.uniform(1.5e6, 3e6),
        thermal_conductivity=rng.uniform(0.1, 0.6),
    )
    geometry = edl.Device(area=AREA, working=working, counter=counter, separator=separator)

    # Rough values per m², by which the circuit and the protocol are sized.
    sides, ions = (working, counter), electrolyte.ions
    capacitance = stern.capacitance / sum(1 / (e.surface_area * e.thickness) for e in sides)
    conductivity = sum(i.charge**2 * i.concentration * i.diffusivity for i in ions)
    conductivity *= FARADAY**2 / (GAS_CONSTANT * 298.15)
    resistance = separator.thickness / (conductivity * separator.porosity**1.5) + sum(
        e.thickness / 3 * (1 / (conductivity * e.porosity**1.5) + 1 / e.conductivity) for e in sides
    )
    liquid = separator.thickness * separator.porosity + sum(
        e.thickness * (e.porosity + e.surface_area * e.pore_width / 2) for e in sides
    )
    supply = FARADAY * liquid * sum(max(i.charge, 0) * i.concentration for i in ions)
    voltage = rng.uniform(0.8, 3.5) if rng.random() < 0.85 else _log_uniform(rng, 0.01, 0.8)
    duration = resistance * capacitance * _log_uniform(rng, 1, 3000)
    circuit = edl.Circuit(
        series_resistance=resistance / AREA * _log_uniform(rng, 0.1, 3) * (rng.random() < 0.5),
        leakage_resistance=100 * duration / capacitance / AREA if rng.random() < 0.3 else None,
    )
    cell = edl.Cell(electrolyte, geometry, _thermal(rng), stern=stern, circuit=circuit)
    charge = min(capacitance * voltage, supply)
    protocol = _protocol(rng, voltage, duration, min(charge / duration, 0.1 * voltage / resistance))
    case = edl.Case.of(cell, protocol, output=edl.Output(profiles=0))
    return case, capacitance * voltage / supply


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _electrolyte(rng: np.random.Generator) -> edl.Electrolyte:
    count = 2 if rng.random() < 0.8 else 3
    signs = np.array([1, -1, rng.choice([1, -1, 0])])[:count]
    charges = signs * rng.choice([1, 2], count, p=[0.8, 0.2])
    diameters = rng.uniform(0.35e-9, 0.8e-9, count)
    if rng.random() < 0.4:
        diameters[:] = diameters[0]
    shares = np.array([1.0, 1.0, _log_uniform(rng, 1e-2, 1)])[:count]
    shares[signs < 0] *= (shares @ np.maximum(charges, 0)) / -(shares @ np.minimum(charges, 0))
    shares /= shares[0]
    fullest = min(0.8 / (AVOGADRO * shares @ diameters**3), 3000)
    concentration, typical = _log_uniform(rng, 20, fullest), _log_uniform(rng, 5e-11, 2e-9)
    warm = rng.random() < 0.3
    ions = [
        edl.Ion(
            name=f"ion{k}",
            charge=int(charges[k]),
            concentration=float(concentration * shares[k]),
            diffusivity=typical * _log_uniform(rng, 0.5, 2),
            diameter=float(diameters[k]),
            activation_energy=warm * rng.uniform(5e3, 25e3),
            heat_of_transport=warm * rng.uniform(0, 5e3),
        )
        for k in range(count)
    ]
    return edl.Electrolyte(
        ions=ions,
        relative_permittivity=rng.uniform(12, 80),
        permittivity_temperature_coefficient=warm * rng.uniform(-5e-3, 0),
        heat_capacity=2e6,
        thermal_conductivity=0.2,
    )


def _stern(rng: np.random.Generator) -> edl.Stern:
    capacitance, curved = _log_uniform(rng, 0.03, 0.2), rng.random() < 0.5
    return edl.Stern(
        capacitance=capacitance,
        high_field_capacitance=capacitance * _log_uniform(rng, 0.5, 2) if curved else None,
        transition_voltage=rng.uniform(0.2, 1) if curved else None,
        temperature_coefficient=rng.uniform(-1e-3, 1e-3) * (rng.random() < 0.3),
        creep=rng.uniform(0.01, 0.15) * (rng.random() < 0.3),
    )


def _electrode(rng: np.random.Generator) -> edl.Electrode:
    # Half are microporous, since only those hold enough charge to starve most electrolytes.
    width = _log_uniform(rng, 0.5e-9, 50e-9 if rng.random() < 0.6 else 2e-9)
    return edl.Electrode(
        thickness=_log_uniform(rng, 5e-6, 400e-6),
        porosity=rng.uniform(0.15, 0.55),
        surface_area=2 * rng.uniform(0.1, 0.4) / width,
        pore_width=width,
        conductivity=_log_uniform(rng, 0.5, 1000),
        heat_capacity=rng.uniform(1.5e6, 3e6),
        thermal_conductivity=rng.uniform(0.2, 2),
    )


def _thermal(rng: np.random.Generator) -> edl.Thermal:
    model = str(rng.choice(["envara", "field_work", "isothermal"], p=[0.5, 0.35, 0.15]))
    if model == "isothermal" or rng.random() < 0.5:
        return edl.Thermal(model=model)
    package = edl.Package(
        heat_capacity=_log_uniform(rng, 0.01, 3), thermal_resistance=_log_uniform(rng, 30, 3000)
    )
    return edl.Thermal(model=model, package=package)


def _protocol(rng: np.random.Generator, voltage: float, duration: float, current: float) -> list:
    kind = rng.choice(5, p=[0.25, 0.2, 0.25, 0.2, 0.1])
    if kind == 0:
        low = -voltage * (rng.random() < 0.3)
        return [edl.CV(high=voltage, low=low, start=0, scan_rate=voltage / duration)]
    if kind == 1:
        return [edl.Hold(voltage * rng.choice([1, -1]), duration), edl.Hold(0, duration)]
    if kind == 2:
        return [
            edl.Current(current, until=voltage),
            edl.Rest(duration / 3),
            edl.Current(-current, until=0),
        ]
    if kind == 3:
        return [
            edl.Equilibrate(voltage),
            edl.Current(-current, until=voltage / 2),
            edl.Current(current, until=voltage),
            edl.Hold(voltage, duration),
        ]
    frequencies = list(np.geomspace(1e-3, 1e4, 8))
    return [
        edl.Impedance(frequencies=frequencies, voltage=voltage * rng.choice([0, 0.3])),
        edl.Capacitance(high=voltage, low=0, points=5),
    ]
