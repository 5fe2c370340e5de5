"""The Stern layer's charge, capacitance and energy follow from one free energy."""

import numpy as np
import pytest
from scipy.integrate import quad

from edl_fem.physics.stern import SternLayer


@pytest.mark.parametrize("high_field", [0.3, 1.0, 2.5])
@pytest.mark.parametrize("drop", [-40.0, 1e-5, 7.0])
def test_charge_and_work_are_integrals_of_the_capacitance(high_field, drop):
    layer = SternLayer(1.0, high_field, transition=10.0, slope=0.4)
    capacitance = layer.differential_capacitance
    assert layer.charge(drop) == pytest.approx(quad(capacitance, 0, drop)[0], rel=1e-9)
    work = quad(lambda x: x * capacitance(x), 0, drop)[0]
    assert layer.work(drop) == pytest.approx(work, rel=1e-9, abs=0)


def test_entropy_and_energy_follow_from_the_free_energy():
    layer, state = SternLayer(1.0, 2.0, 10.0, slope=0.4, creep=0.1), (7.0, 3.0, 1.0)
    warming = np.array([0.0, 0.1])
    free = layer.elastance(warming) * layer.work(*state)
    assert layer.entropy(*state) == pytest.approx(-np.diff(free)[0] / 0.1)
    assert free + (1 + warming) * layer.entropy(*state) == pytest.approx(layer.energy(*state))
