"""A device on a mesh from a file."""

import numpy as np
import pytest
from conservation import assert_conserved, at, peak_error
from devices import BOX_PLANES, BOX_REGIONS, CYCLE, on_mesh, write_box

import edl_fem as edl

TIMES = [1.0, 4.0, 8.0, 9.0]
CASE = CYCLE.replace(
    {
        "protocol": [edl.Current("3 A", "8 s"), edl.Rest("1 s"), edl.Impedance([0.01, 1.0])],
        "circuit.series_resistance": 0.01,
        "thermal.package": {"heat_capacity": 1, "thermal_resistance": 5},
        "output": {"times": TIMES, "profiles": 1},
    }
)
COLUMNS = ("voltage_V", "dT_mean_K", "dT_working_K", "cation_working_mol_m3", "heat_lost_J_m2")


@pytest.mark.parametrize(("shape", "degree"), [("triangle", 2), ("hexahedron", 1)])
def test_a_box_gives_the_answer_of_the_sandwich(shape, degree, tmp_path):
    file = write_box(tmp_path / "box.msh", shape, BOX_PLANES, BOX_REGIONS)
    bar = 1e-3 if degree == 2 else 1e-2
    # The default's mesh in 2D, and time steps whose error is well below the bar.
    solver = {"degree": degree, "tolerance": bar / 10, "mesh_refinement": degree / 4}
    found = edl.run(on_mesh(CASE, file).replace({"solver": solver}), tmp_path / "out")
    expected = edl.run(CASE)
    assert_conserved(found, first_law=10 * bar)
    for name in (*COLUMNS, "heat_working_J_m2", "heat_counter_J_m2"):
        assert peak_error(*(at(r.timeseries, TIMES)[name] for r in (found, expected))) < bar, name
    for name in ("Z_real_ohm", "Z_imag_ohm"):
        np.testing.assert_allclose(found.impedance[name], expected.impedance[name], rtol=3 * bar)

    salt, profile = found.maps["cation_mol_m3"][-1], expected.profiles["cation_mol_m3"][-1]
    across = np.interp(salt["x_m"], profile["x_m"], profile)
    assert peak_error(salt.values, np.broadcast_to(across, salt.shape)) < 3 * bar
    assert list((tmp_path / "out" / "fields").iterdir())


def test_a_tighter_tolerance_halves_the_mesh(tmp_path):
    case = on_mesh(CASE, write_box(tmp_path / "box.msh", "triangle", BOX_PLANES, BOX_REGIONS))
    coarse, fine = (edl.check(case.replace({"solver.tolerance": t})).cells for t in (1e-3, 1e-4))
    assert fine == 4 * coarse


@pytest.mark.parametrize(
    ("regions", "changes", "message"),
    [
        ([0] * 5 + [2, 1] + [2] * 5, {}, "counter_region: it touches the working electrode"),
        (BOX_REGIONS, {"geometry.working_collector": "counter_collector"}, "does not lie on"),
        (BOX_REGIONS, {"geometry.separator_region": ["separator", "counter"]}, "overlaps"),
        (BOX_REGIONS, {"geometry.separator_region": "gap"}, "there is no surface group 'gap'"),
        ([0] * 4 + [8, 1, 1] + [2] * 5, {}, "working_region: it does not touch the separator"),
        ([0] * 4 + [1, 8, 1] + [2] * 5, {}, "cut off from a collector"),
    ],
)
def test_a_wrongly_drawn_device_is_refused(regions, changes, message, tmp_path):
    file = write_box(tmp_path / "box.msh", "triangle", BOX_PLANES, regions)
    with pytest.raises(edl.InputError, match=message):
        edl.check(on_mesh(CASE, file).replace(changes))


def test_a_current_per_mass_finds_the_mass_of_a_drawn_device(tmp_path):
    file = write_box(tmp_path / "box.msh", "triangle", BOX_PLANES, BOX_REGIONS)
    changes = {"geometry.electrode.density": "0.5 g/cm3", "protocol": [edl.Current("2 A/g", "1 s")]}
    case = on_mesh(CYCLE.replace(changes), file).replace({"solver.mesh_refinement": 0.5})
    grams = 0.5 * 100 * 2 * 100e-4
    assert edl.check(case).electrode_mass_kg == pytest.approx(grams / 1000)
    assert float(edl.run(case).timeseries["charge_C"][-1]) == pytest.approx(2 * grams, rel=1e-6)
