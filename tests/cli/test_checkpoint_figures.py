"""A checkpoint keeps the lengths that shaped its mesh, whatever a later release would choose."""

import json
from dataclasses import replace

import edl_fem as edl
from edl_fem.models.resolved.setup import ResolvedSetup
from edl_fem.simulation.checkpoint.state import setup_figures, with_figures

IONS = [
    edl.Ion(name, charge, "1 M", "1e-9 m^2/s", diameter)
    for name, charge, diameter in (("small", 1, "0.3 nm"), ("large", -1, "0.9 nm"))
]
CELL = edl.Cell(edl.Electrolyte.preset("paper", ions=IONS), edl.Planar("1 um"))
SETUP = ResolvedSetup.of(edl.Case.of(CELL, edl.Hold("3 V", "1 ms")))


def test_every_front_comes_back_from_the_stored_figures():
    assert SETUP.resolution.fronts
    chosen_anew = replace(SETUP, resolution=replace(SETUP.resolution, fronts=(), fineness=1.0))
    stored = json.loads(json.dumps(setup_figures(SETUP)))
    assert with_figures(chosen_anew, stored).resolution == SETUP.resolution


def test_a_length_that_was_not_stored_does_not_refine_the_mesh():
    stored = setup_figures(SETUP)
    del stored["resolution"]["fronts"]
    assert with_figures(SETUP, stored).resolution.fronts == ()
