"""The pores on their own: their slopes, and the field's balance with the lattice's pressure."""

import numpy as np
import pytest
from devices import CAN, unequal_ions

from edl_fem.models.choice import setup_for
from edl_fem.models.device.pores import VOLTAGE, Pores

CONDITIONS = np.array([[-0.5, -0.2, 40, 0.05, 0.1], [-12, -6, -55, -0.1, 0], [0, 0, 0.1, 0, 0]])


def solved(case, conditions, nodes):
    pores = Pores(setup_for(case).materials, nodes, np.zeros(len(conditions), dtype=int))
    assert pores.solve(conditions, 1e-8)
    return pores


def test_slopes_are_the_derivatives_of_the_contents():
    pores = solved(
        unequal_ions(CAN).replace({"stern.temperature_coefficient": 1e-3}), CONDITIONS, 6
    )
    slopes = pores.slopes.copy()
    for column, nudge in enumerate(1e-4 * np.eye(5)):
        ends = []
        for sign in (1, -1):
            assert pores.solve(CONDITIONS + sign * nudge, 1e-9)
            ends.append(pores.contents.copy())
        np.testing.assert_allclose((ends[0] - ends[1]) / 2e-4, slopes[..., column], 1e-5, 1e-6)


@pytest.mark.parametrize("voltage", [0.1, 20.0, -300.0])
def test_a_wide_pore_holds_the_charge_of_a_free_double_layer(voltage):
    """σ²/2ε is the rise in the lattice's pressure at the wall."""
    wide = {"geometry.electrode.pore_width": "50 nm", "geometry.electrode.surface_area": 1e7}
    conditions = np.zeros((1, 5))
    conditions[:, VOLTAGE] = voltage
    pores = solved(CAN.replace(wide), conditions, 64)
    medium = setup_for(CAN).materials.given.medium
    filled = 1 - medium.solvent_fraction
    pressure = medium.site_density * np.log1p(filled * (np.cosh(pores.potentials[0, -1]) - 1))
    charge = pores.contents[0, 1] - pores.contents[0, 0]
    assert charge == pytest.approx(np.sign(voltage) * np.sqrt(2 * pressure), rel=1e-6)
