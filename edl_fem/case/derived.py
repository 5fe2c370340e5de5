"""Values that follow from a case when the user does not give them."""

from collections.abc import Iterator, Sequence

from edl_fem.case.case import Case
from edl_fem.case.cell import Cell
from edl_fem.case.device import DeviceMesh
from edl_fem.case.electrolyte import Electrolyte, Ion
from edl_fem.case.porous import Image
from edl_fem.case.protocol import Impedance, Repeat, Step, leaves
from edl_fem.case.waveform import Waveform, noise_notices
from edl_fem.case.workload import total_duration
from edl_fem.constants import FARADAY, GAS_CONSTANT


def species(electrolyte: Electrolyte) -> tuple[Ion, ...]:
    """The species that are present, each with its diameter and its scaled diffusivity."""
    factor = diffusivity_factor(electrolyte)
    return tuple(
        ion.model_copy(
            update={
                "diameter": ion.diameter or electrolyte.ion_diameter,
                "diffusivity": ion.diffusivity * factor,
            }
        )
        for ion in electrolyte.ions
        if ion.concentration > 0
    )


def conductivity(electrolyte: Electrolyte) -> float:
    """The bulk conductivity at the reference temperature, in S/m."""
    return electrolyte.conductivity or _nernst_einstein(electrolyte)


def diffusivity_factor(electrolyte: Electrolyte) -> float:
    return conductivity(electrolyte) / _nernst_einstein(electrolyte)


def _nernst_einstein(electrolyte: Electrolyte) -> float:
    carried = sum(ion.charge**2 * ion.concentration * ion.diffusivity for ion in electrolyte.ions)
    return FARADAY**2 * carried / (GAS_CONSTANT * electrolyte.reference_temperature)


def solvent_diameter(electrolyte: Electrolyte) -> float:
    given = electrolyte.solvent_diameter or electrolyte.ion_diameter
    return given or _mean_diameter(species(electrolyte))


def stern_thickness(cell: Cell | Case) -> float:
    if cell.geometry.stern_thickness is not None:
        return cell.geometry.stern_thickness
    return _mean_diameter([ion for ion in species(cell.electrolyte) if ion.charge]) / 2


def notices(case: Case) -> list[str]:
    """What the user should know about a case that is valid but may not be what they meant."""
    found = [
        f"{ion.name} has zero concentration and is left out."
        for ion in case.electrolyte.ions
        if ion.concentration == 0
    ]
    if case.geometry.stern_relative_permittivity is not None and stern_thickness(case) == 0:
        found.append("geometry.stern_relative_permittivity has no effect without a Stern layer.")
    if isinstance(case.geometry, Image) and case.solver.mesh_refinement < 2:
        found.append(
            "An image's mesh is not graded toward corners, so the charge can be off by several "
            "times the tolerance. Set solver.mesh_refinement = 2 to meet it."
        )
    has_impedance = any(isinstance(step, Impedance) for step, _ in leaves(case.protocol))
    if has_impedance and case.solver.linear_solver == "iterative":
        found.append(
            'solver.linear_solver = "iterative" does not apply to impedance, which factorises the '
            "matrix at each frequency. Allow for the memory of that, or leave the step out."
        )
    found += _unused_key_notices(case) + _late_output_notices(case)
    return found + list(_waveform_notices(case.protocol, "protocol"))


def _waveform_notices(steps: Sequence[Step], key: str) -> Iterator[str]:
    for index, step in enumerate(steps):
        if isinstance(step, Repeat):
            yield from _waveform_notices(step.steps, f"{key}[{index}].steps")
        elif isinstance(step, Waveform):
            yield from (f"{key}[{index}].{notice}" for notice in noise_notices(step))


def _unused_key_notices(case: Case) -> list[str]:
    found = []
    limited = any(getattr(step, "max_temperature", None) for step, _ in leaves(case.protocol))
    if limited and case.thermal.model == "isothermal":
        found.append("max_temperature has no effect in the isothermal model.")
    if isinstance(mesh := case.geometry, DeviceMesh):
        layers = (mesh.electrode, mesh.working, mesh.counter, mesh.separator)
        if any(layer and layer.thickness for layer in layers):
            found.append("A layer's thickness has no effect on a device_mesh: the mesh sets it.")
    return found


def _late_output_notices(case: Case) -> list[str]:
    if (end := total_duration(case.protocol)) is None:
        return []
    asked = {"times": case.output.times, "profile_times": case.output.profile_times}
    return [
        f"output.{key} goes past the end of the protocol at {end:g} s; later times are left out."
        for key, times in asked.items()
        if times and max(times) > end * (1 + 1e-9)
    ]


def _mean_diameter(ions: Sequence[Ion]) -> float:
    """Weighted by concentration, and exact when all the diameters are equal."""
    sizes = [(ion.diameter, ion.concentration) for ion in ions if ion.diameter]
    first = sizes[0][0]
    excess = sum((diameter - first) * weight for diameter, weight in sizes)
    return first + excess / sum(weight for _, weight in sizes)
