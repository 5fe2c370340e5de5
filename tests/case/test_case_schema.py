import pytest

from edl_fem.case import (
    CV,
    Capacitance,
    Case,
    Cell,
    Current,
    Cycling,
    Electrolyte,
    Hold,
    Impedance,
    Ion,
    Output,
    Planar,
    Repeat,
    Rest,
    Solver,
    Thermal,
    Wall,
    Waveform,
    derived,
)
from edl_fem.case.presets import PRESETS
from edl_fem.errors import InputError

CELL = Cell(Electrolyte.preset("paper"), Planar("2 um"))
SWEEP = {"low": "1 Hz", "high": "1 kHz", "points_per_decade": 1}
CASE = Case.of(CELL, [CV(1, 1), Repeat([Hold(1, 1), Impedance(SWEEP)], 2)])


def electrolyte(*ions, **keys):
    return Electrolyte(ions, 78, heat_capacity=4e6, thermal_conductivity=0.6, **keys)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Planar(1e-6, 2), "too many values"),
        (lambda: Planar(1e-6, gap=1e-6), "given twice"),
        (lambda: Planar(gapp=1e-6), "Planar.gapp: unknown key. Did you mean 'gap'"),
        (lambda: Cell("paper", Planar(1e-6)), "Cell.electrolyte: 'paper' is not a table"),
        (lambda: Electrolyte.preset("papr"), "Did you mean 'paper'"),
        (lambda: Electrolyte.preset("paper", concentration="0.5"), 'Write "0.5 M"'),
        (lambda: Thermal(temperature=25), "below the limit of 100 K .a bare number is in K"),
        (lambda: Thermal("isothermal", working=Wall("fixed")), "Thermal.working: .*no effect"),
        (lambda: Wall("convective"), "heat_transfer_coefficient: is missing"),
        (lambda: Wall("fixed", heat_transfer_coefficient=5), "no effect with fixed"),
        (lambda: Wall(temperature=300), "no effect on an insulated wall"),
        (lambda: CV(1, 1, start=2), "CV.start: 2 V is outside the sweep"),
        (lambda: Cycling(-1, 1), "Cycling.current: .*greater than zero"),
        (lambda: Cycling(1, 0), "Cycling.high: .*not above low"),
        (lambda: Capacitance(0, 1), "Capacitance.high: .*not above low"),
        (lambda: Current(1), "would never end"),
        (lambda: Current(0, until=1), "may never reach"),
        (lambda: Impedance([]), "0 frequencies"),
        (lambda: Impedance([1, 0]), r"frequencies\[1\]: 0 is below the limit"),
        (lambda: Impedance(SWEEP | {"points_per_decade": 5000}), "15,001 frequencies"),
        (lambda: Solver(0.5), "Solver.tolerance: .*limit of 0.1"),
        (lambda: Solver(time_scheme="backward_euler"), "time_step: is missing"),
        (lambda: Solver(petsc_options={"a": [1]}), "petsc_options.a: "),
        (lambda: Case.of(CELL, []), "protocol: has no steps"),
        (lambda: Case.of(CELL, [CV]), r"protocol\[0\]: .* one of CV, Hold"),
        (lambda: Case.of(CV(1, 1), CELL), "is not a Cell"),
        (lambda: Case.of(CELL, Repeat(Repeat(CV(1, 1, cycles=11), 100), 100)), "110,000 cycles"),
        (lambda: Case.of(CELL, Repeat(Repeat(Rest(1), 1000), 1000)), "1,000,000 cycles"),
        (lambda: Case.of(CELL, Rest(1), output=Output(interval=1e-9)), "output.interval: .*rows"),
        (lambda: Case.of(CELL, Rest(1), Solver(time_step=1e-9)), "solver.time_step: .*limit"),
        (lambda: electrolyte(*(Ion(f"s{i}", 0, 1, 1) for i in range(13))), "13 species"),
        (lambda: Waveform(control="voltage", times=[0, 1], values=[0]), "1 values for 2 times"),
        (lambda: Waveform(control="voltage", times=[1, 0], values=[0, 0]), r"times\[1\]: is earl"),
        (lambda: Waveform(control="voltage", times=[0, 1], values=[0, 500]), "limit of ±20 V"),
        (lambda: Waveform(times=[0, 1], values=[0, 1]), "control: is missing"),
        (lambda: CASE.replace({"geometri.gap": 1}), "Did you mean 'geometry'"),
        (lambda: CASE.replace({"geometry.gp": 1}), "geometry.gp: .*Did you mean 'gap'"),
        (lambda: CASE.replace({"geometry.gap.x": 1}), "has no keys inside"),
        (lambda: CASE.replace({"protocol.2.high": 1}), "from 0 to 1"),
        (lambda: CASE.replace({"electrolyte.ions.0.concentration": "2 M"}), "not neutral"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_cycle_limit_itself_is_allowed():
    case = Case.of(CELL, Repeat([CV(1, 1, cycles=100), Rest(1)], 1000))
    assert case.protocol[0].times == 1000


def test_inputs_are_immutable():
    with pytest.raises(AttributeError, match=r"Case\.replace"):
        CELL.geometry.gap = 1


def test_ion_names():
    for name in ("Na+", "SO4 2-", "TEA⁺", "SO₄²⁻", "Fe(CN)6 3-"):
        assert Ion(name, 1, 1, 1).name == name
    for name in ("", "salt", "dT", "=1+1", "-x", "a/b", "a,b", "<b>", "a\nb", "x" * 33, 3):
        with pytest.raises(InputError, match=r"Ion\.name"):
            Ion(name, 1, 1, 1)


def test_frequency_ranges_include_both_ends():
    assert Impedance(SWEEP).frequencies == (1, 10, 100, 1000)
    frequencies = Impedance({"low": 2, "high": 50}).frequencies
    assert (frequencies[0], frequencies[-1], len(frequencies)) == (2, 50, 15)
    assert frequencies[7] == pytest.approx(10)


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_takes_one_concentration_and_one_diameter(name):
    keys = {"concentration": "0.1 M", "ion_diameter": "0.4 nm"}
    changed = Electrolyte.preset(name, **keys)
    for ion in derived.species(changed):
        assert (ion.concentration, ion.diameter) == (100, 0.4e-9)
    case = CASE.replace({"electrolyte.preset": name})
    assert case.electrolyte == Electrolyte.preset(name)
    assert case.replace({f"electrolyte.{k}": v for k, v in keys.items()}).electrolyte == changed


def test_salt_concentration_counts_formula_units():
    ions = [Ion("Mg", 2, 1, 1), Ion("Cl", -1, 2, 1), Ion("urea", 0, 7, 1)]
    salt = electrolyte(*ions, ion_diameter=5e-10, concentration="0.1 M")
    assert [ion.concentration for ion in salt.ions] == [100, 200, 7]
    with pytest.raises(InputError, match="concentration: needs a single salt"):
        electrolyte(*ions, Ion("Na", 1, 0, 1), concentration=1)


def test_replace_changes_keys_together_and_leaves_the_rest():
    changed = CASE.replace(
        {
            "protocol[0].low": 2,
            "protocol.0.high": "3 V",
            "protocol[1].steps[1].frequencies.high": "10 Hz",
            "electrolyte.ions.anion.diffusivity": 1e-9,
            "thermal.working.cooling": "convective",
            "thermal.working.heat_transfer_coefficient": 5,
            "solver.petsc_options.ksp_type": "gmres",
        }
    )
    expected = CASE.to_dict()
    expected["protocol"][0] |= {"low": 2, "high": 3}
    expected["protocol"][1]["steps"][1]["frequencies"] = [1, 10]
    expected["electrolyte"]["ions"][1]["diffusivity"] = 1e-9
    expected["thermal"]["working"] |= {"cooling": "convective", "heat_transfer_coefficient": 5}
    expected["solver"]["petsc_options"] = {"ksp_type": "gmres"}
    assert changed.to_dict() == expected
    assert CASE.solver.petsc_options == {}


def test_replace_keeps_shared_keys_when_the_kind_changes():
    step = CASE.replace({"protocol.0.step": "cycling", "protocol.0.current": 5}).protocol[0]
    assert step == Cycling(5, 1)


def paths(node, above=()):
    items = node.items() if isinstance(node, dict) else enumerate(node)
    for key, value in items:
        yield (*above, key), value
        if isinstance(value, dict | list):
            yield from paths(value, (*above, key))


def test_every_key_can_be_replaced_and_no_wrong_type_escapes_as_another_error():
    wave = Waveform(control="current", times=[0, 1], values=[1, 2])
    case = Case.of(CELL, [*CASE.protocol, wave, Current(1, 1), Cycling(1, 1), Capacitance(1)])
    for keys, value in paths(case.to_dict()):
        path = ".".join(map(str, keys))
        if keys[-1] != "file":  # A new file discards the old points.
            assert case.replace({path: value}) == case
        for wrong in (True, float("nan"), [[]], {"x": {1: 2}}, b"x", object()):
            with pytest.raises(InputError):
                case.replace({path: wrong})


def test_defaults_for_unequal_ions():
    mixture = electrolyte(
        Ion("Mg", 2, 100, 1e-9, 0.9e-9),
        Ion("Cl", -1, 200, 1e-9, 0.6e-9),
        Ion("urea", 0, 300, 1e-9, 0.3e-9),
        Ion("Na", 1, 0, 1e-9),
    )
    cell = Cell(mixture, Planar(1e-6))
    assert [ion.name for ion in derived.species(mixture)] == ["Mg", "Cl", "urea"]
    assert derived.solvent_diameter(mixture) * 1e9 == pytest.approx(0.5)
    assert derived.stern_thickness(cell) * 1e9 == pytest.approx(0.35)
    assert derived.stern_thickness(Cell(mixture, Planar(1e-6, stern_thickness=0))) == 0
    assert derived.stern_thickness(CELL) == 0.34e-9

    dropped, late = derived.notices(Case.of(cell, Rest(1), output=Output(times=[2])))
    assert dropped.startswith("Na has zero concentration")
    assert late.startswith("output.times goes past the end")
    assert derived.notices(CASE) == []


def test_the_iterative_solver_comes_with_a_notice_only_beside_impedance():
    iterative = CASE.replace({"solver.linear_solver": "iterative"})
    (notice,) = derived.notices(iterative)
    assert "does not apply to impedance, which factorises" in notice
    assert derived.notices(iterative.replace({"protocol": [Hold(1, 1), Capacitance(1)]})) == []


def test_a_temperature_far_from_the_permittivitys_reference_is_refused():
    electrolyte = Electrolyte.preset("teabf4_acetonitrile")
    Cell(electrolyte, Planar("1 um"), Thermal(temperature="200 K"))
    for thermal in (Thermal(temperature="150 K"), Thermal(counter=Wall("fixed", "150 K"))):
        with pytest.raises(InputError, match=r"temperature_coefficient.*150 K.*reference_temp"):
            Cell(electrolyte, Planar("1 um"), thermal)
