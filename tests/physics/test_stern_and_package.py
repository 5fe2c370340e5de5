"""A flat cell with a Stern layer of its own, and in a package."""

import numpy as np
import pytest
from conservation import assert_conserved
from scipy.optimize import brentq

import edl_fem as edl
from edl_fem import theory

PAPER, GAP, AREA = edl.Electrolyte.preset("paper"), edl.Planar("100 um", area="1 cm2"), 1e-4
BARE = edl.Cell(PAPER, edl.Planar("100 um", stern_thickness=0), edl.Thermal("field_work"))
LOW, HIGH, KNEE, SLOPE = 0.05, 0.084, 0.3, -1e-3
STERN = edl.Stern(LOW, HIGH, KNEE, temperature_coefficient=SLOPE)


def stern_charge(drop):
    return HIGH * drop + (LOW - HIGH) * KNEE * np.arctan(drop / KNEE)


def stern_drop(charge):
    return brentq(lambda drop: stern_charge(drop) - charge, 0, 10)


def slow_charge(stern, charge, package=None):
    cell = edl.Cell(PAPER, GAP, edl.Thermal("field_work", package=package), stern=stern)
    result = edl.simulate(cell, edl.Current(charge / 1e4, 1e4), output=edl.Output(profiles=0))
    assert_conserved(result)
    return result.timeseries.isel(time_s=-1)


def test_the_layer_takes_its_drop_beside_the_diffuse_layers():
    charge = theory.equilibrium_charge(BARE, 0.05)
    end = slow_charge(STERN, charge)
    assert end["voltage_V"].item() == pytest.approx(0.05 + 2 * stern_drop(charge), rel=1e-4)
    assert end["potential_working_V"].item() == pytest.approx(end["voltage_V"].item() / 2, rel=1e-6)
    assert end["potential_counter_V"].item() == pytest.approx(
        -end["voltage_V"].item() / 2, rel=1e-6
    )


def test_its_temperature_coefficient_releases_that_share_of_its_work():
    charge = 0.06
    steady = edl.Stern(LOW, HIGH, KNEE)
    heats = [slow_charge(stern, charge)["heat_released_J_m2"].item() for stern in (STERN, steady)]
    drops = np.linspace(0, stern_drop(charge), 2000)
    work = 2 * np.trapezoid(drops, stern_charge(drops))
    assert heats[0] - heats[1] == pytest.approx(-SLOPE * 298.15 * work, rel=1e-3)


def test_a_package_shares_the_heat_by_its_capacity():
    own = PAPER.heat_capacity * GAP.gap * AREA
    alone, packed = (slow_charge(STERN, 0.06, each) for each in (None, edl.Package(3 * own)))
    assert packed["dT_mean_K"].item() == pytest.approx(alone["dT_mean_K"].item() / 4, rel=1e-3)


def test_a_package_comes_to_the_ambient_temperature_in_its_own_time():
    package = edl.Package("1 J/K", "1000 K/W", "308.15 K")
    cell = edl.Cell(PAPER, GAP, edl.Thermal("field_work", package=package))
    series = edl.simulate(cell, edl.Rest("1 h"), output=edl.Output(profiles=0)).timeseries
    lag = 1000 * (1 + PAPER.heat_capacity * GAP.gap * AREA)
    expected = -10 * np.expm1(-series["time_s"].values / lag)
    np.testing.assert_allclose(series["dT_mean_K"], expected, atol=1e-3)


def test_unlike_ions_put_the_electrodes_at_unlike_potentials():
    ions = [
        edl.Ion(name, z, "1 M", 1e-9, size) for name, z, size in (("a", 1, 9e-10), ("b", -1, 4e-10))
    ]
    cell = edl.Cell(edl.Electrolyte.preset("paper", ions=ions), edl.Planar("100 um"))
    end = edl.simulate(cell, [edl.Equilibrate(1), edl.Rest(1)]).timeseries.isel(time_s=-1)
    layer, charge = theory._Bulk.of(cell), end["charge_C_m2"].item()
    expected = charge * layer.stern / layer.permittivity + layer.drop(charge)
    assert end["potential_working_V"].item() == pytest.approx(expected, rel=2e-4)
    assert expected < 0.45
