"""The device against closed forms, and against the resolved model."""

import numpy as np
import pytest
from conservation import peak_error, run
from devices import CAN, CYCLE, unequal_ions, varied
from scipy.integrate import simpson

import edl_fem as edl
from edl_fem.constants import FARADAY, GAS_CONSTANT, VACUUM_PERMITTIVITY

AREA = CYCLE.geometry.area
BULK_CONDUCTIVITY = 2 * 1000 * 7.5e-10 * FARADAY**2 / (GAS_CONSTANT * 298.15)


def slow_charge(cell, voltage, seconds):
    ramp = edl.Waveform(control="voltage", times=[0, seconds], values=[0, voltage])
    return run(cell, [ramp, edl.Hold(voltage, seconds / 100)]).isel(time_s=-1)


@pytest.mark.parametrize(("creep", "width", "solid"), [(0, 0.8e-9, 50), (0.044, 0.5e-9, 0.7)])
def test_small_signals_follow_the_transmission_line(creep, width, solid):
    electrode = {"geometry.electrode.pore_width": width, "geometry.electrode.conductivity": solid}
    cell = varied({"stern.creep": creep, **electrode})
    frequencies = np.geomspace(1e-3, 1e4, 29)
    found = edl.simulate(cell, [edl.Impedance(list(frequencies))]).impedance

    s, permittivity = 2j * np.pi * frequencies, 35.7 * VACUUM_PERMITTIVITY
    debye = np.sqrt(permittivity * GAS_CONSTANT * 298.15 / (2000 * FARADAY**2))
    stern = 0.07 * (1 + creep * sum(1 / (1 + s * time) for time in 10.0 ** np.arange(5)))
    per_volume = 7.5e8 / (1 / stern + debye / np.tanh(width / 2 / debye) / permittivity)
    ionic = BULK_CONDUCTIVITY * 0.35 / 2
    nu = 1e-4 * np.sqrt(s * per_volume * (1 / ionic + 1 / solid))
    line = (2 + (solid / ionic + ionic / solid) * np.cosh(nu)) / (nu * np.sinh(nu))
    exact = 25e-6 / (BULK_CONDUCTIVITY * 0.3) + 2e-4 / (ionic + solid) * (1 + line)
    impedance = AREA * (found["Z_real_ohm"] + 1j * found["Z_imag_ohm"]).values
    assert np.abs(impedance / exact - 1).max() < 1e-4


def like_resolved(electrolyte, width, per_volume, spare, **stern):
    """A device of 1 µm electrodes, whose voids and separator hold `spare` µm of liquid."""
    liquid = per_volume * width + spare
    layer = {
        "thickness": 1e-6,
        "porosity": spare / 3,
        "heat_capacity": electrolyte.heat_capacity * liquid / 3,
        "thermal_conductivity": 0.2,
    }
    electrode = edl.Electrode(**layer, surface_area=per_volume, pore_width=width, conductivity=100)
    geometry = edl.Device(electrode=electrode, separator=edl.Separator(**layer), **stern)
    return edl.Cell(electrolyte, geometry, edl.Thermal(model="field_work"))


def test_slow_charging_agrees_with_deep_slits():
    """2 nm wide at a pitch of 4 nm, behind a gap of half their depth."""
    paper = edl.Electrolyte.preset("paper")
    end = slow_charge(like_resolved(paper, 2e-9, 5e8, 0.5, stern_relative_permittivity=3), 2.5, 1e4)
    assert float(end["charge_C_m2"]) / 500 == pytest.approx(0.093936, rel=1e-4)
    assert float(end["dT_mean_K"]) == pytest.approx(0.27466, rel=1e-4)


def test_wide_pores_become_a_planar_cell():
    paper = edl.Electrolyte.preset("paper")
    # Each has the same liquid for each wall: 1.5 µm for twenty walls.
    planar = edl.Cell(paper, edl.Planar("75 nm"), edl.Thermal(model="field_work"))
    flat = slow_charge(planar, 0.6, 1.0)
    errors = []
    for width in (2e-9, 5e-9, 50e-9):
        walls = 20 if width > 5e-9 else 10
        spare = walls * (75e-9 - width) / 1e-6
        end = slow_charge(like_resolved(paper, width, walls / 1e-6, spare), 0.6, 1e3)
        ratios = (
            end["charge_C_m2"] / walls / flat["charge_C_m2"],
            end["dT_mean_K"] / flat["dT_mean_K"],
        )
        errors.append(np.abs(np.array(ratios, dtype=float) - 1).max())
    assert errors[0] > 10 * errors[1]
    assert errors[2] < 2e-4


@pytest.mark.parametrize("model", ["envara", "field_work", "isothermal"])
def test_slow_charging_releases_the_heat_of_the_maxwell_relation(model):
    """Q = −T ∫ (∂q/∂T) dV, with the charge at rest found at two temperatures."""
    case = unequal_ions(CAN).replace(
        {
            "stern.temperature_coefficient": -5e-4,
            "circuit": {},
            "thermal": {"model": model, "temperature": 310},
        }
    )
    if model != "isothermal":  # so heavy that it all but keeps its temperature
        case = case.replace({"thermal.package": {"heat_capacity": "1e5 J/K"}})
    sweep = [edl.Capacitance(low=0, high=2, points=21)]
    cold, warm = (
        edl.simulate(varied({"thermal.temperature": t}, case), sweep).capacitance["charge_C_m2"]
        for t in (309, 311)
    )
    expected = -310 * simpson((warm - cold) / 2, dx=0.1)
    end = slow_charge(case.cell, 2.0, 1e8)
    reversible = end["heat_released_J_m2"] - end["heat_irreversible_J_m2"]
    assert float(reversible) == pytest.approx(expected, rel=2e-4)


def test_the_reversible_heat_of_the_cycled_cell():
    end = slow_charge(CYCLE.cell, 2.7, 1e6)
    assert float(end["heat_released_J_m2"] / end["charge_C_m2"]) == pytest.approx(0.0377, abs=5e-5)


def test_the_separator_and_the_resistor_release_what_the_electrodes_do_not():
    """While the salt is still even, each of them releases its Joule heat."""
    changes = {"circuit.series_resistance": 0.01, "geometry.counter": {"thickness": "60 um"}}
    for model in ("field_work", "isothermal"):
        series = run(varied({**changes, "thermal.model": model}), [edl.Current("3 A", "50 ms")])
        rest = (
            series["heat_released_J_m2"] - series["heat_working_J_m2"] - series["heat_counter_J_m2"]
        )
        resistance = 25e-6 / (BULK_CONDUCTIVITY * 0.3) + 0.01 * AREA
        assert peak_error(rest, 300**2 * resistance * series["time_s"]) < 2e-4


def test_a_leak_warms_the_package_to_its_steady_state():
    cell = varied({"circuit.leakage_resistance": 100, "thermal.package.temperature": 300}, CAN)
    end = run(cell, [edl.Hold("2 V", "1e6 s")]).isel(time_s=-1)
    power = 2**2 / 100.015
    assert float(end["current_A"]) == pytest.approx(power / 2, rel=1e-4)
    assert float(end["dT_mean_K"]) == pytest.approx(300 - 298.15 + 43 * power, rel=1e-4)


def test_profiles_carry_the_current_and_the_charge():
    result = edl.simulate(CYCLE.cell, [edl.Current("3 A", "5 s")])
    layers, pore = (table.isel(time_s=-1) for table in (result.profiles, result.pore_profiles))
    x, current = layers["x_m"].values, layers["current_density_A_m2"].values
    np.testing.assert_allclose(current[(x > 99.999e-6) & (x < 125.001e-6)], 300, rtol=1e-4)
    np.testing.assert_allclose(current[[0, -1]], 0, atol=0.03)
    # In steady charging every part of an electrode takes up the same current.
    working = x < 100.001e-6
    np.testing.assert_allclose(current[working], 300 * x[working] / 100e-6, atol=6)
    wall_charge = layers["surface_charge_C_m2"].values[working]
    assert 7.5e8 * simpson(wall_charge, x=x[working]) == pytest.approx(1500, rel=1e-4)
    in_pore = FARADAY * simpson(pore["anion_mol_m3"] - pore["cation_mol_m3"], x=pore["y_m"])
    assert in_pore == pytest.approx(wall_charge[-1], rel=1e-4)


@pytest.mark.parametrize("amps", [2e-3, 2.5e-3, 3e-3])
def test_a_slow_cooled_device_warms_by_its_heat_flow(amps):
    """Its warming is then a rate, whose error steps of equal length hide."""
    package = {"heat_capacity": 0.01, "thermal_resistance": 2}
    protocol = [edl.Current(f"{amps} A", until="2.7 V"), edl.Current(f"{-amps} A", until="0 V")]
    case = CYCLE.replace({"thermal.package": package, "protocol": protocol, "output.profiles": 0})
    errors = edl.run(case, verify=True).summary["solver"]["verification"]["errors"]["timeseries"]
    assert errors["dT_mean"] < 5e-5
