"""Values for the whole cell, per area and per mass."""

import copy
import json
import pickle

import pint
import pytest
from real_cells import COIN, LARGE, PLANAR

import edl_fem as edl
from edl_fem.case.amounts import like
from edl_fem.case.keys import measure_at, value_at
from edl_fem.case.totals import per_area
from edl_fem.constants import FARADAY, GAS_CONSTANT

STEPS = [edl.Current(1, 1), edl.Power("1 W", 1), edl.Load("1 ohm", 1), edl.Hold(1, until=1)]
# 100 cm², and two electrodes of 0.5 g.
CASE = LARGE.replace({"protocol": STEPS})
CURRENT, POWER, LOAD = "protocol.0.current", "protocol.1.power", "protocol.2.resistance"


def copies(case):
    yield case
    yield edl.Case.from_dict(json.loads(json.dumps(case.to_dict())))
    yield pickle.loads(pickle.dumps(case))
    yield copy.deepcopy(case)
    yield edl.Case.of(case.cell, case.protocol)


@pytest.mark.parametrize(
    ("key", "given", "expected", "on_twice_the_area"),
    [
        (CURRENT, "3 A", 300, 150),
        (CURRENT, "-30 mA", -3, -1.5),
        (CURRENT, pint.Quantity(3, "A"), 300, 150),
        (CURRENT, "2 A/g", 200, 200),
        (CURRENT, "50 mA g⁻¹", 5, 5),
        (CURRENT, "14 mA/cm2", 140, 140),
        (CURRENT, 3, 3, 3),
        ("protocol.3.until", "10 mA", 1, 0.5),
        (POWER, "-5 W", -500, -250),
        (POWER, 5, 500, 250),
        (POWER, "1 kW/kg", 100, 100),
        (POWER, "10 mW/cm²", 100, 100),
        (LOAD, "2 Ω", 0.02, 0.04),
        (LOAD, "2 \u2126", 0.02, 0.04),
        (LOAD, "2 Ohms", 0.02, 0.04),
        (LOAD, "15mΩ", 15e-5, 30e-5),
        (LOAD, 2, 0.02, 0.04),
        (LOAD, "2 Ω·cm²", 2e-4, 2e-4),
        (LOAD, "2 Ωcm2", 2e-4, 2e-4),
        ("circuit.leakage_resistance", "1 MΩ", 1e4, 2e4),
        ("thermal.package.heat_capacity", "1.5 J/K", 150, 75),
        ("thermal.package.heat_capacity", "1.5 J/(m2 K)", 1.5, 1.5),
        ("thermal.package.thermal_resistance", "43 °C/W", 0.43, 0.86),
        ("thermal.package.thermal_resistance", "0.1 m2 K/W", 0.1, 0.1),
    ],
)
def test_a_value_keeps_its_basis(key, given, expected, on_twice_the_area):
    first = CASE.replace({key: given})
    for case in copies(first):
        assert case == first and hash(case) == hash(first)
        assert per_area(value_at(case, key), case, 0.01) == pytest.approx(expected)
        larger = case.replace({"geometry.area": "200 cm2"})
        assert per_area(value_at(larger, key), larger, 0.02) == pytest.approx(on_twice_the_area)
        doubled = case.replace({key: like(value_at(case, key), 2 * value_at(case, key))})
        assert per_area(value_at(doubled, key), case, 0.01) == pytest.approx(2 * expected)


def test_equal_numbers_on_different_bases_differ():
    assert edl.Current("3 A", 1) == edl.Current("3000 mA", 1) != edl.Current(3, 1)
    assert edl.Ragone(2, 1, ["1 W"]) != edl.Ragone(2, 1, ["1 W/kg"])
    assert CASE.replace({CURRENT: "1 A"}) != CASE


def test_a_step_prints_as_it_can_be_written():
    step = edl.Current("3 A", until=1)
    assert eval(f"edl.{step!r}") == step
    assert step.current == 3 and f"{step.current}" == "3.0"


def test_f_is_faradays_constant_where_that_fits_and_otherwise_a_farad():
    assert edl.Hold("20 RT/F", 1).voltage == pytest.approx(20 * GAS_CONSTANT * 298.15 / FARADAY)
    assert edl.Ion("a", 1, 1, 1, 1e-9, "0.1 F V").heat_of_transport == pytest.approx(FARADAY / 10)
    for text in ("7 µF/cm²", "7 uF cm-2", "0.07 F/m2", "70 mF/m^2", pint.Quantity(7, "uF/cm**2")):
        assert edl.Stern(text).capacitance == pytest.approx(0.07, rel=1e-14)


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        (LARGE, {"geometry.area": None}, "1.5 J/K needs the cell's area"),
        (
            PLANAR,
            {"protocol": edl.Current("3 A", 1)},
            r"protocol\[0\].current: 3 A .*geometry.area",
        ),
        (PLANAR, {"protocol": edl.Repeat(edl.Load(2, 1), 2)}, r"steps\[0\].resistance: .*ohm cm2"),
        (PLANAR, {"protocol": edl.Ragone(2, 1, ["1 W/m2", "1 W"])}, r"powers\[1\]: 1 W needs"),
        (PLANAR, {"circuit.series_resistance": "1 ohm"}, "circuit.series_resistance: .* area"),
        (PLANAR, {"thermal.package.heat_capacity": "1 J/K"}, "package.heat_capacity: .* area"),
        (PLANAR, {"geometry.area": "1 cm2", "protocol": COIN.protocol}, "needs the mass"),
        (
            COIN,
            {"geometry.electrode.density": None, "geometry.electrode.surface_area": "7e8 1/m"},
            r"protocol\[1\].current: .* mass .*density",
        ),
        (COIN, {"geometry.area": None, "circuit": {}, "thermal": {}}, "current: .*geometry.area"),
        (CASE, {CURRENT: "3 V"}, "wrong dimension. Give a current, such as .*3 A"),
        (CASE, {LOAD: "-1 ohm"}, "greater than zero"),
        (CASE, {"geometry.area": "100"}, 'ambiguous. Write "100 cm2"'),
    ],
)
def test_what_lacks_a_size_is_refused(case, changes, message):
    with pytest.raises(edl.InputError, match=message):
        case.replace(changes)


def test_keys_are_found_as_replace_finds_them():
    assert value_at(COIN, "geometry.counter.thickness") == 1e-4
    assert value_at(COIN, "protocol[2].frequencies.low") == 0.01
    assert value_at(PLANAR, "stern.capacitance") is None
    assert measure_at(PLANAR, "stern.capacitance").si_unit == "F/m^2"
    assert measure_at(PLANAR, "protocol.0.cycles") is None
    changes = {"electrolyte.ions.cation.charge": 2, "electrolyte.concentration": "0.1 M"}
    assert value_at(PLANAR.replace(changes), "electrolyte.concentration") == 100
    with pytest.raises(edl.InputError, match="Did you mean 'creep'"):
        value_at(COIN, "stern.crepe")


@pytest.mark.parametrize(
    ("values", "coordinates", "unit"),
    [
        (["1 A", "500 mA"], (1, 0.5), "A"),
        (["1 A/g", "2 A/g"], (1e3, 2e3), "A/kg"),
        (["1 A", "1 A/m2"], ("1 A", "1 A/m2"), None),
    ],
)
def test_a_swept_current_keeps_its_unit(values, coordinates, unit):
    from edl_fem.studies.sweep.plan import _axis

    axis = _axis(CASE, CURRENT, values)
    assert (axis.coordinates, axis.unit) == (coordinates, unit)
