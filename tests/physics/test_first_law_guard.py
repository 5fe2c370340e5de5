"""An error that is planted in the heat fails the first law, or that says it was not checked."""

import math

import pytest
from sample_cells import paper_cell

import edl_fem as edl
from edl_fem.models.ledger import Ledger
from edl_fem.physics.observables import Total

PAPER = paper_cell()
WARM_WALL = edl.Thermal("field_work", working=edl.Wall("fixed", "299.15 K"))
DILUTE = edl.Electrolyte.preset("paper", concentration="0.1 mM")
CASES = {
    "ordinary": (PAPER, edl.CV(1, 2e4)),
    "a warm wall": (edl.Cell(PAPER.electrolyte, edl.Planar("100 um"), WARM_WALL), edl.CV(1, 1)),
    "next to no heat": (edl.Cell(DILUTE, edl.Planar("1 mm")), edl.CV(1e-3, 0.1)),
}


@pytest.fixture
def doubled_heat(monkeypatch):
    """The cell's own heat is booked twice, and that from the walls once."""
    heats = Ledger.heats

    def planted(self, readings):
        released, dissipated, lost = heats(self, readings)
        return released + dissipated - readings[:, Total.ENTROPY], dissipated, lost

    monkeypatch.setattr(Ledger, "heats", planted)


def residual_of(name):
    try:
        result = edl.simulate(*CASES[name], output=edl.Output(profiles=0))
    except edl.SolveError as error:
        assert "energy balance" in str(error)
        result = error.result
    return result.balances["first_law_residual"], str(result), result.status


def test_a_planted_error_fails_an_ordinary_run(doubled_heat):
    residual, _, status = residual_of("ordinary")
    assert status == "failed"
    assert residual > 0.5


@pytest.mark.parametrize("name", ["a warm wall", "next to no heat"])
def test_a_planted_error_never_passes_for_good(name, doubled_heat):
    residual, text, status = residual_of(name)
    assert status == "failed" or (math.isnan(residual) and "not checked" in text)


@pytest.mark.parametrize("name", CASES)
def test_without_it_no_run_fails(name):
    residual, _, status = residual_of(name)
    assert status == "complete"
    assert not residual > 1e-3
