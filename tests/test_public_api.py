"""The names that users may rely on. Each is in the manual, and none may go or change its place."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import edl_fem as edl

ROOT = Path(__file__).parents[1]
STERN = "stern_thickness stern_relative_permittivity kind"

# Each input's keys in the order in which they go by position, and then its other members.
INPUTS = {
    "CV": ("high scan_rate low cycles start", "step"),
    "Capacitance": ("high low points", "step"),
    "Case": (
        "electrolyte geometry thermal protocol solver output",
        "cell from_dict load of replace to_dict",
    ),
    "Cell": ("electrolyte geometry thermal", ""),
    "Current": ("current duration until", "step"),
    "Cycling": ("current high low cycles", "step"),
    "CylindricalPores": ("pore_diameter pore_depth pitch gap", STERN),
    "Electrolyte": (
        "ions relative_permittivity ion_diameter solvent_diameter heat_capacity "
        "thermal_conductivity permittivity_temperature_coefficient reference_temperature",
        "preset",
    ),
    "Hold": ("voltage duration", "step"),
    "Image": ("file voxel_size gap pore crop unconnected_solid", STERN),
    "Impedance": ("frequencies voltage", "step"),
    "Ion": (
        "name charge concentration diffusivity diameter heat_of_transport activation_energy",
        "",
    ),
    "MeshFile": ("file unit working counter electrolyte refine allow_coarse", STERN),
    "Output": ("times interval profile_times profiles checkpoint_interval", ""),
    "Pillars": ("pillar_width pillar_height pitch gap", STERN),
    "Planar": ("gap", STERN),
    "Repeat": ("steps times", "step"),
    "Rest": ("duration", "step"),
    "SlitPores": ("pore_width pore_depth pitch gap", STERN),
    "Solver": (
        "tolerance mesh_refinement degree time_scheme time_step max_order linear_solver "
        "petsc_options",
        "",
    ),
    "Thermal": ("model temperature working counter", ""),
    "Wall": ("cooling temperature heat_transfer_coefficient heat_capacity", ""),
    "Waveform": ("file control times values column", "step"),
}
OUTPUTS = {
    "Estimate": "dimension debye_length_m stern_thickness_m debye_time_s charging_time_s "
    "diffusion_time_s thermal_time_s duration_s tolerance cells unknowns memory_bytes notices",
    "InputError": "",
    "Interrupted": "result",
    "Result": "timeseries profiles impedance capacitance maps cycles case status notices balances "
    "summary plot report save",
    "SolveError": "result",
    "Sweep": "table results complete plot",
}
FUNCTIONS = {
    "check": "case",
    "load": "folder",
    "plot_style": "",
    "resume": "folder progress comm",
    "run": "case out force verify progress comm",
    "simulate": "cell protocol solver output progress comm",
    "sweep": "case values out jobs force progress comm",
}

# The lists above are the first release's, and stay as they are. What came later is below.
READING = "columns units negate decimal curve"
TIMED = "step max_temperature"
INPUTS |= {
    "Circuit": ("series_resistance leakage_resistance leakage_voltage", ""),
    "Device": ("area electrode separator working counter", STERN),
    "DeviceMesh": (
        "file unit electrode separator working counter",
        f"{STERN} area working_region counter_region separator_region working_collector "
        "counter_collector",
    ),
    "Electrode": (
        "thickness porosity tortuosity surface_area pore_width conductivity heat_capacity "
        "thermal_conductivity density",
        "",
    ),
    "Equilibrate": ("voltage", "step"),
    "Experiment": (
        "file control before",
        f"name window weight temperature_weight noise voltage temperature {READING} current "
        "scan_rate",
    ),
    "FitSettings": ("free bounds", "max_iterations scale_start"),
    "Load": ("resistance duration until", TIMED),
    "Package": ("heat_capacity thermal_resistance temperature", ""),
    "Power": ("power duration until", TIMED),
    "Ragone": ("high low powers", "step"),
    "Separator": ("thickness porosity tortuosity heat_capacity thermal_conductivity", ""),
    "Stern": (
        "capacitance high_field_capacitance transition_voltage temperature_coefficient creep "
        "creep_times",
        "",
    ),
}
COMPARISON = "cell rms temperature_rms tables notices plot report save"
OUTPUTS |= {
    "Comparison": COMPARISON,
    "Fit": f"{COMPARISON} status values errors correlation case",
    "Analysis": "timeseries cycles discharges impedance kramers_kronig plot report save",
    "Measurement": "timeseries impedance path instrument control columns notices tables "
    "from_arrays",
}
FUNCTIONS |= {
    "compare": "cell experiments solver out force jobs progress comm",
    "fit": "cell experiments free bounds max_iterations scale_start solver out force jobs "
    "progress comm",
    "analyse": "data area mass reading",
    "read_measurement": "path columns units current negate scan_rate decimal curve",
}
LATER_MEMBERS = {
    "CV": "direction max_temperature",
    "Case": "stern circuit experiment fit",
    "Cell": "stern circuit",
    "Current": "max_temperature",
    "Cycling": "max_temperature",
    "CylindricalPores": "area",
    "Electrolyte": "conductivity",
    "Estimate": "area_m2 electrode_mass_kg voltage_V capacitance_F_m2 resistance_ohm_m2 salt_share",
    "Hold": "until max_temperature",
    "Image": "area channel",
    "MeshFile": "area axisymmetric footprint_axis",
    "Pillars": "area",
    "Planar": "area",
    "Rest": "max_temperature",
    "Result": "ragone pore_profiles discharges",
    "SlitPores": "area",
    "Thermal": "package",
    "Waveform": f"unit noise low high max_temperature {READING} corners",
}
MEMBERS = {name: " ".join(parts) for name, parts in INPUTS.items()} | OUTPUTS
MEMBERS |= {name: f"{MEMBERS[name]} {later}" for name, later in LATER_MEMBERS.items()}


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")} - set(dir(BaseException))


def code_words(*pages):
    text = "".join((ROOT / "docs" / f"{page}.md").read_text("utf-8") for page in pages)
    return set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL))))


def test_the_package_gives_these_names():
    assert set(edl.__all__) == public(edl) == {*MEMBERS, *FUNCTIONS}
    assert set(edl.__all__) <= code_words("python")
    for name in edl.__all__:
        assert getattr(edl, name).__name__ == name


@pytest.mark.parametrize("name", MEMBERS)
def test_a_class_has_these_members_and_the_manual_names_them(name):
    cls, expected = getattr(edl, name), set(MEMBERS[name].split())
    found = public(cls) | set(getattr(cls, "model_fields", ()))
    if dataclasses.is_dataclass(cls):
        found |= {field.name for field in dataclasses.fields(cls)}
    assert found == expected
    assert expected <= code_words("python", "case-file", "results", "measurements", "fitting")


def test_objects_have_no_more_than_their_classes():
    result = edl.load(ROOT / "tests" / "data" / "results_v1")
    for thing in (result, result.case, result.case.electrolyte, result.case.protocol[0]):
        assert public(thing) == set(MEMBERS[type(thing).__name__].split())


@pytest.mark.parametrize("name", INPUTS)
def test_keys_keep_their_positions(name):
    listing = ", ".join(INPUTS[name][0].split())
    with pytest.raises(edl.InputError, match=rf"It takes {listing}\.$"):
        getattr(edl, name)(*range(20))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_its_parameters(name):
    assert list(inspect.signature(getattr(edl, name)).parameters) == FUNCTIONS[name].split()
