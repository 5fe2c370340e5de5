"""What was simulated, in words and lab units."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from edl_fem.case import Case, Device, DeviceMesh, Stern, Thermal, Wall
from edl_fem.case.derived import conductivity
from edl_fem.case.device import ElectrodeLayer, electrodes, separator
from edl_fem.results.style import in_lab_units, in_one_unit

_MOST_STEPS = 12
_CELLS = {
    "planar": "Two flat electrodes",
    "slit_pores": "Slit pores",
    "cylindrical_pores": "Cylindrical pores",
    "pillars": "Pillars",
    "mesh": "A mesh",
    "image": "An image of a porous electrode",
    "device": "A device: two porous electrodes and a separator",
    "device_mesh": "A device on a mesh",
}
_LENGTHS = (
    "pore_width",
    "pore_diameter",
    "pore_depth",
    "pillar_width",
    "pillar_height",
    "pitch",
    "voxel_size",
    "gap",
)
_THERMAL_MODELS = {
    "envara": "Heat from field work and pressure work (envara)",
    "field_work": "Heat from field work",
    "isothermal": "Isothermal",
}


def description(case: Case, geometry: dict[str, Any]) -> list[tuple[str, str]]:
    """Labels and texts. `geometry` is what the run found out about the cell."""
    lines = [("Cell", _cell(case, geometry))]
    if isinstance(case.geometry, Device | DeviceMesh):
        working, counter = electrodes(case.geometry)
        sides = {"Working electrode": working, "Counter electrode": counter}
        for label, layer in ({"Each electrode": working} if working == counter else sides).items():
            lines.append((label, _electrode(layer)))
        between = separator(case.geometry)
        lines.append(("Separator", f"{_thick(between.thickness)}porosity {between.porosity:g}"))
    lines.append(("Electrolyte", _electrolyte(case)))
    if case.stern:
        lines.append(("Stern layer", _stern(case.stern)))
    elif thickness := geometry.get("stern_thickness_m"):
        lines.append(("Stern layer", f"{in_lab_units(thickness, 'm', 3)} thick"))
    resistors = {"in series": case.circuit.series_resistance}
    resistors["of leakage"] = case.circuit.leakage_resistance or 0.0
    if circuit := [f"{_amount(value)} {place}" for place, value in resistors.items() if value]:
        lines.append(("Circuit", "; ".join(circuit)))
    lines.append(("Thermal", _thermal(case.thermal)))
    steps = case.protocol
    lines += [(f"Step {n}", _step(step)) for n, step in enumerate(steps[:_MOST_STEPS], start=1)]
    if len(steps) > _MOST_STEPS:
        lines.append(("Then", f"{len(steps) - _MOST_STEPS} more steps"))
    return lines


def _cell(case: Case, found: dict[str, Any]) -> str:
    shape = case.geometry
    parts = [Path(file).name] if (file := getattr(shape, "file", None)) else []
    for key in _LENGTHS:
        if length := getattr(shape, key, None):
            each = length if isinstance(length, tuple) else [length]
            parts.append(f"{key.replace('_', ' ')} {' × '.join(in_one_unit(each, 'm'))}")
    if shape.area:
        parts.append(f"area {in_lab_units(shape.area, 'm^2')}")
    if mass := found.get("electrode_mass_kg"):
        parts.append(f"{in_lab_units(mass, 'kg')} in both electrodes together")
    return "; ".join([_CELLS.get(shape.kind, shape.kind), *parts])


def _thick(thickness: float) -> str:
    return f"{in_lab_units(thickness, 'm')} thick; " if thickness else ""


def _electrode(layer: ElectrodeLayer) -> str:
    area = f"{layer.surface_area / 1e6:.4g} m²/cm³"
    if layer.density:
        area = (
            f"{layer.surface_area / layer.density / 1e3:.4g} m²/g at {layer.density / 1e3:g} g/cm³"
        )
    pores = f"pores {in_lab_units(layer.pore_width, 'm')} wide"
    return f"{_thick(layer.thickness)}porosity {layer.porosity:g}; {pores}; {area}"


def _electrolyte(case: Case) -> str:
    electrolyte = case.electrolyte
    amounts = in_one_unit([ion.concentration for ion in electrolyte.ions], "mol/m^3")
    ions = [f"{c} {i.name} ({i.charge:+d})" for c, i in zip(amounts, electrolyte.ions, strict=True)]
    return (
        f"{', '.join(ions)}; {in_lab_units(conductivity(electrolyte), 'S/m', 3)}; "
        f"relative permittivity {electrolyte.relative_permittivity:g}"
    )


def _stern(stern: Stern) -> str:
    low, high = in_one_unit([stern.capacitance, stern.high_field_capacitance or 0.0], "F/m^2")
    text = f"{low}, and {high} at high field" if stern.high_field_capacitance else low
    return text + (f"; creep {stern.creep:g}" if stern.creep else "")


def _thermal(thermal: Thermal) -> str:
    parts = [f"{_THERMAL_MODELS[thermal.model]}, from {_celsius(thermal.temperature)}"]
    if thermal.model == "isothermal":
        return f"Isothermal at {_celsius(thermal.temperature)}"
    for side, wall in (("working", thermal.working), ("counter", thermal.counter)):
        if wall.cooling != "insulated":
            parts.append(f"{side} electrode {_cooling(wall, thermal.temperature)}")
    package = thermal.package
    if package and package.thermal_resistance:
        ambient = _celsius(package.temperature or thermal.temperature)
        parts.append(f"cooled through {_amount(package.thermal_resistance)} to {ambient}")
    if len(parts) == 1:
        parts.append("insulated")
    if package and package.heat_capacity:
        parts.append(f"package of {_amount(package.heat_capacity)}")
    return "; ".join(parts)


def _cooling(wall: Wall, start: float) -> str:
    coolant = _celsius(wall.temperature or start)
    if wall.cooling == "fixed":
        return f"held at {coolant}"
    return f"cooled by {wall.heat_transfer_coefficient:g} W/(m² K) to {coolant}"


def _step(step: Any) -> str:
    limit = getattr(step, "max_temperature", None)
    return _drive(step) + (f", or until {_celsius(limit)}" if limit else "")


def _drive(step: Any) -> str:
    ends = [getattr(step, end, None) for end in ("low", "high")]
    window = "" if None in ends else _range([step.low, step.high], "V")
    cycles = f"{step.cycles:,} cycle{'s' * (step.cycles > 1)}" if hasattr(step, "cycles") else ""
    match step.step:
        case "cv":
            start = "" if step.start is None else f", starting at {in_lab_units(step.start, 'V')}"
            start += ", downward first" * (step.direction == "down")
            return f"Voltammetry {window} at {in_lab_units(step.scan_rate, 'V/s')}, {cycles}{start}"
        case "cycling":
            return f"Cycling {window} at {_amount(step.current)}, {cycles}"
        case "hold":
            until = step.until and _amount(step.until)
            return f"Hold {in_lab_units(step.voltage, 'V')} {_ending(step.duration, until)}"
        case "current" | "power" | "load":
            size = step.resistance if step.step == "load" else getattr(step, step.step)
            verb = "Load of" if step.step == "load" else "Discharge at" if size < 0 else "Charge at"
            until = None if step.until is None else in_lab_units(step.until, "V")
            return f"{verb} {_amount(size).lstrip('-')} {_ending(step.duration, until)}"
        case "rest":
            return f"Rest {_ending(step.duration, None)}"
        case "equilibrate":
            return f"Start from equilibrium at {in_lab_units(step.voltage, 'V')}"
        case "waveform":
            source = Path(step.file).name if step.file else f"{len(step.times):,} points"
            cut_offs = " or ".join(in_one_unit([end for end in ends if end is not None], "V"))
            return f"Replay the {step.control} of {source} {_ending(step.times[-1], cut_offs)}"
        case "impedance":
            band = " to ".join(in_lab_units(end(step.frequencies), "Hz") for end in (min, max))
            return f"Impedance from {band} at {in_lab_units(step.voltage, 'V')}"
        case "capacitance":
            return f"Equilibrium capacitance {window}"
        case "ragone":
            powers = " to ".join(_amount(end(step.powers)) for end in (min, max))
            return f"Ragone analysis {_range([step.high, step.low], 'V')} at {powers}"
    inner = [_step(each) for each in step.steps[:_MOST_STEPS]] + ["…"] * bool(
        step.steps[_MOST_STEPS:]
    )
    return f"{step.times:,} times: [{'; '.join(inner)}]"


def _range(ends: Iterable[float], si_unit: str) -> str:
    return "from {} to {}".format(*in_one_unit(list(ends), si_unit))


def _ending(duration: float | None, until: str | None) -> str:
    parts = [f"for {_duration(duration)}"] if duration else []
    return " or ".join(parts + ([f"until {until}"] if until else []))


def _duration(seconds: float) -> str:
    for size, unit in ((3600, "h"), (60, "min")):
        if seconds >= 2 * size and seconds % (size / 2) == 0:
            return f"{seconds / size:g} {unit}"
    return in_lab_units(seconds, "s")


def _amount(value: float) -> str:
    """In the basis that the user chose. A plain number is a current per area."""
    return in_lab_units(value, getattr(value, "unit", "A/m^2"))


def _celsius(kelvin: float) -> str:
    return f"{round(kelvin - 273.15, 6):.5g} °C"
