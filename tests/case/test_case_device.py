"""Devices, and the tables and steps that real cells need."""

import pytest
from real_cells import COIN, LARGE, PLANAR

import edl_fem as edl
from edl_fem.case import derived
from edl_fem.case.device import electrode_mass, electrodes, separator
from edl_fem.case.protocol import vertices
from edl_fem.case.room import require_room


def test_a_labs_values_become_the_models():
    working, counter = electrodes(COIN.geometry)
    assert working == counter
    assert working.surface_area == pytest.approx(750e6)
    assert working.pore_share == pytest.approx(0.3)
    assert working.tortuosity == pytest.approx(1.5811388)
    assert separator(COIN.geometry).tortuosity == pytest.approx(1.0540926)
    assert electrode_mass(COIN.geometry) == pytest.approx(11.3e-6)


def test_some_keys_override_the_electrode_and_all_keys_replace_it():
    thick = LARGE.replace({"geometry.counter.thickness": "200 um"})
    working, counter = electrodes(thick.replace({"geometry.electrode.porosity": 0.25}).geometry)
    assert (working.thickness, counter.thickness) == (1e-4, 2e-4)
    assert (counter.porosity, counter.tortuosity) == (0.25, 2)
    assert electrode_mass(thick.geometry) == pytest.approx(1.5e-3)
    replaced = LARGE.replace({"geometry.working": COIN.geometry.electrode})
    assert electrodes(replaced.geometry) == (
        electrodes(COIN.geometry)[0],
        electrodes(LARGE.geometry)[1],
    )


def test_a_device_becomes_a_mesh_with_the_same_materials():
    changes = {"kind": "device_mesh", "file": "comb.msh", "unit": "um", "working_region": [1, "a"]}
    case = LARGE.replace({f"geometry.{key}": value for key, value in changes.items()})
    assert edl.Case.from_dict(case.to_dict()) == case
    assert electrodes(case.geometry)[0].surface_area == pytest.approx(750e6)
    assert "the mesh sets it" in derived.notices(case)[0]


def test_conductivity_scales_every_diffusivity():
    # The limiting conductivity of NaCl is 126.39 S cm²/mol.
    dilute = edl.Electrolyte.preset("nacl_water")
    assert derived.conductivity(dilute) == pytest.approx(12.639, rel=1e-3)
    assert derived.species(dilute)[0].diffusivity == dilute.ions[0].diffusivity
    measured = edl.Electrolyte.preset("nacl_water", conductivity="85 mS/cm")
    for new, old in zip(derived.species(measured), dilute.ions, strict=True):
        assert new.diffusivity / old.diffusivity == pytest.approx(8.5 / 12.639, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, (-1, 2, -1, -1)),
        ({"direction": "down"}, (2, -1, 2, 2)),
        ({"direction": "down", "start": 0}, (0, -1, 2, 0)),
    ],
)
def test_the_vertices_of_a_sweep(keys, expected):
    assert vertices(edl.CV(2, 1, -1, **keys)) == expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"geometry.electrode.porosity": 0.75},
            r"electrode: .*0.75.* = 0.3\) add up to more than 1",
        ),
        ({"geometry.counter.pore_width": "2 nm"}, "geometry.counter: .*more than 1. Lower"),
        ({"geometry.separator.porosity": 60}, "porosity: 60 is above the limit of 1"),
        ({"geometry.separator.tortuosity": 0.5}, "below the limit of 1"),
        ({"geometry.separator.thickness": None}, "separator.thickness: is missing"),
        ({"geometry.electrode": None}, "geometry.electrode: is missing"),
        ({"geometry.electrode": {"porosity": 0.3}}, "thickness: is missing. .* pore_width"),
        ({"geometry.electrode.density": None}, "density: is missing, .* per mass"),
        ({"geometry.electrode.surface_area": "1500"}, 'Write "1500 m2/g"'),
        ({"geometry.stern_thickness": 0}, r"geometry.stern_thickness: .* beside \[stern\]"),
        ({"geometry.stern_relative_permittivity": 6}, r"beside \[stern\]"),
        ({"geometry": edl.Planar(1e-6, area=1)}, "stern.creep: only devices"),
        ({"stern.transition_voltage": None}, "transition_voltage: is missing"),
        ({"stern.high_field_capacitance": None}, "transition_voltage: has no effect"),
        ({"stern.creep_times": []}, "from 1 to 12"),
        ({"stern.temperature_coefficient": 0.1, "thermal.package.temperature": 310}, "quadruple"),
        ({"circuit": {"leakage_voltage": 1}}, "no effect without leakage_resistance"),
        ({"thermal.model": "isothermal"}, "thermal.package: has no effect in the isothermal"),
        ({"thermal.package": {"temperature": 300}}, "no effect without thermal_resistance"),
        ({"protocol.1.duration": None}, "never end. .* cut-off current"),
        ({"protocol.1.until": "1 V"}, "until: .* Give a current"),
        ({"protocol.0.max_temperature": "60"}, 'Write "60 °C"'),
        ({"protocol": {"step": "power", "power": 0, "until": 1}}, "power of zero"),
        ({"protocol": {"step": "power", "power": 1}}, "never end"),
        ({"protocol": {"step": "load", "resistance": 1, "until": 0}}, "all the way to 0 V"),
        ({"protocol": {"step": "ragone", "high": 1, "low": 2, "powers": 1}}, "not above low"),
        ({"protocol": {"step": "ragone", "high": 1, "low": -1, "powers": 1}}, "cannot pass 0 V"),
        ({"protocol": {"step": "ragone", "high": 1, "low": 0, "powers": []}}, "from 1 to 1,000"),
    ],
)
def test_mistakes_are_explained(changes, message):
    with pytest.raises(edl.InputError, match=message):
        LARGE.replace(changes)


def test_a_temperature_limit_with_no_heat_is_remarked_on():
    case = PLANAR.replace({"protocol.0.max_temperature": "60 °C"})
    assert not derived.notices(case)
    assert "max_temperature" in derived.notices(case.replace({"thermal.model": "isothermal"}))[0]


@pytest.mark.parametrize(
    ("case", "changes", "key"),
    [
        (PLANAR, {"geometry.gap": "0.3 nm"}, "geometry.gap"),
        (PLANAR, {"geometry": edl.SlitPores(2e-18, 1e-17, 4e-18, 1e-17)}, "geometry.gap"),
        (COIN, {"geometry.counter.thickness": "100 pm"}, "geometry.counter.thickness"),
    ],
)
def test_a_cell_smaller_than_an_ion_is_refused(case, changes, key):
    with pytest.raises(edl.InputError, match=f"{key}: .* of the smallest ion. Check the unit"):
        require_room(case.replace(changes))


def test_pores_may_be_narrower_than_an_ion():
    require_room(COIN.replace({"geometry.electrode.pore_width": "0.3 nm"}))
    require_room(PLANAR.replace({"geometry": edl.SlitPores(5e-10, 1e-8, 4e-9, 1e-8)}))
