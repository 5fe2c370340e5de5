"""Random devices that once failed, or missed their tolerance."""

import json
from pathlib import Path

import numpy as np
import pytest
from conservation import assert_conserved
from devices import with_salt

import edl_fem as edl
from edl_fem.models.device.problem import EMPTY_MIDPLANE
from edl_fem.models.device.resolution import pore_nodes
from edl_fem.models.device.setup import DeviceSetup

_STORED = json.loads((Path(__file__).parents[1] / "data/hard_devices.json").read_text())
HARD = {name: edl.Case.from_dict(keys) for name, keys in _STORED.items()}


def verified_errors(result):
    return result.summary["solver"]["verification"]["errors"]["timeseries"]


def test_a_thin_electrode_that_a_current_has_emptied_can_rest():
    case = HARD["thin counter"]
    result = edl.run(case)
    assert_conserved(result, first_law=1e-4)
    peak = float(result.timeseries["voltage_V"].max())
    assert peak == pytest.approx(case.protocol[0].until, rel=1e-5)


def test_the_instant_at_which_pores_fill_is_well_placed():
    result = edl.run(HARD["filling pores"], verify=True)
    errors = verified_errors(result)
    assert errors["dT_working"] < 1e-4 and max(errors.values()) < 1e-3
    # A polynomial through the instant would overshoot.
    current = result.timeseries["current_A_m2"].where(result.timeseries["step"] == 0)
    assert float(current.min()) > -1e-4 * float(current.max())


def test_a_cell_that_stalls_with_some_salt_left_meets_its_tolerance():
    """Its ohmic drop goes most of the way to each cut-off, which comes after nanoseconds."""
    result = edl.run(HARD["stalled by equilibrate"], verify=True)
    errors = verified_errors(result)
    assert float(result.timeseries["time_s"][2]) < 1e-7
    assert errors["dT_working"] < 1e-4 and max(errors.values()) < 1e-3


@pytest.mark.parametrize("name", ["stalled for long", "stalled with three species"])
def test_round_off_does_not_stop_a_stalled_cell(name):
    case = HARD[name]
    result = edl.run(case)
    ends = result.timeseries["voltage_V"].groupby(result.timeseries["step"]).last()
    assert ends.values / case.protocol[0].voltage == pytest.approx([1, 0.5, 1, 1], rel=1e-5)
    assert result.summary["solver"]["steps"] < 150
    assert (EMPTY_MIDPLANE in result.notices) == (len(case.electrolyte.ions) > 2)


def test_a_front_dies_without_a_spike_in_the_entropy_produced():
    """Finer runs have the rate level until it collapses."""
    series = edl.run(HARD["dying front"]).timeseries
    time, rate = series["time_s"].values, series["entropy_production_W_m2_K"].values
    before = (time > 2.211) & (time < 2.2125)
    assert before.sum() > 5 and np.abs(rate[before] - 0.0897).max() < 1e-3 * rate.max()


def test_the_electrodes_potentials_follow_the_last_of_the_salt():
    case = HARD["last salt"]
    sweep = edl.CV(high="1.5 V", scan_rate=case.protocol[0].scan_rate)
    result = edl.run(case.replace({"protocol": [sweep]}), verify=True)
    assert verified_errors(result)["potential_working"] < 2e-4


def test_the_round_off_in_wide_pores_does_not_stall_a_tight_tolerance():
    case = HARD["wide pores at millivolts"]
    assert_conserved(edl.run(case.replace({"solver.tolerance": 1e-5})), first_law=1e-4)


def test_a_cut_off_within_the_ohmic_drop_gets_that_drop_alone():
    assert verified_errors(edl.run(HARD["ohmic cut-off"], verify=True))["voltage"] < 5e-5


def test_a_starved_cell_lands_on_a_cut_off_within_its_ohmic_drop():
    protocol = [edl.Equilibrate("2.7 V"), edl.Current("-300 A", until="2.5 V")]
    end = edl.simulate(with_salt(0.45).cell, protocol).timeseries.isel(time_s=-1)
    assert float(end["voltage_V"]) == pytest.approx(2.5, rel=1e-5)


def test_the_pores_are_resolved_for_the_charge_behind_a_front():
    """That is far more than the mean, which the salt limits."""
    pores = {"geometry.electrode.pore_width": "3 nm", "geometry.electrode.surface_area": 2e8}
    case = with_salt(0.01).replace(pores | {"protocol": [edl.Hold("2.7 V", "1 s")]})
    found = DeviceSetup.of(case)
    for_the_mean = pore_nodes(found.materials, found.curve, found.forecast, found.tolerance, 0.0)
    assert found.resolution.pore_nodes > for_the_mean
