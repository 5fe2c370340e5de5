"""The ParaView series and the maps: what they hold, and how they follow the results around."""

import gc
import pickle
import shutil
import signal
import tempfile
from unittest.mock import Mock, patch

from mpi4py import MPI

import numpy as np
import pytest
from conservation import at, peak_error
from dolfinx import fem, mesh
from pore_cases import CASE, DEPTH, GAP, PITCH, WIDTH
from vtk_reading import (
    at_points,
    cell_areas,
    field_files,
    in_cells,
    points_of,
    probe,
    read_grid,
    read_series,
)

import edl_fem as edl
from edl_fem.constants import FARADAY
from edl_fem.models import porous_fields
from edl_fem.plots.field_panels import map_panels
from edl_fem.results import vtk_xml

TIMES = [0, 2e-9, 4e-9, 6e-9, 8e-9]
SHORT = CASE.replace({"protocol": [edl.Hold(0.02, 1e-9)], "output.profiles": 1})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fields")
    edl.run(CASE, folder)
    return folder


@pytest.fixture(scope="module")
def series(folder):
    return read_series(folder)


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("cell", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_vtk_interpolates_each_kind_of_cell_at_its_full_degree(cell, degree, tmp_path):
    kind = mesh.CellType[cell]
    if cell.endswith("hedron"):
        box = mesh.create_unit_cube(MPI.COMM_SELF, 2, 1, 1, kind)
    else:
        box = mesh.create_unit_square(MPI.COMM_SELF, 2, 1, kind)

    def field(points):
        return (points @ [1e9, 2e9, -3e9]) ** degree

    function = fem.Function(fem.functionspace(box, ("Lagrange", degree, (2,))))
    function.interpolate(lambda x: [x[0], field(1e-9 * x.T)])
    even = porous_fields.evenly_spaced(function)
    grid = porous_fields.vtk_grid(even.function_space, 1e-9)
    name = 'Li<+> & "µ"'
    data = {name: even.x.array[1::2]}
    (tmp_path / "a.vtu").write_bytes(vtk_xml.piece(grid, data, {}))
    (tmp_path / "a.pvtu").write_bytes(vtk_xml.header(grid, data, {}, ["a.vtu"]))
    where = np.random.default_rng(0).uniform(0.05, 0.95, (20, 3)) * grid.points.max(axis=0)
    found = probe(read_grid(tmp_path / "a.pvtu"), name, where)
    assert peak_error(found, field(where)) < 1e-4


def test_the_series_has_every_snapshot_in_si_units(folder, series):
    assert list(series) == pytest.approx(TIMES, abs=1e-18)
    rest, charged = series[0], series[4e-9]
    np.testing.assert_allclose(points_of(rest).max(axis=0), [2 * DEPTH + GAP, PITCH / 2, 0])
    np.testing.assert_allclose(cell_areas(rest).sum(), DEPTH * WIDTH + GAP * PITCH / 2)
    np.testing.assert_allclose(at_points(rest, "salt_mol_m3"), 1000)
    excess = at_points(charged, "cation_mol_m3") - at_points(charged, "anion_mol_m3")
    np.testing.assert_allclose(at_points(charged, "charge_density_C_m3"), FARADAY * excess, atol=1)
    mean = at(edl.load(folder).timeseries, [4e-9])["dT_mean_K"].item()
    assert at_points(charged, "dT_K").min() < mean < at_points(charged, "dT_K").max()


def test_cell_fields_obey_ohms_law_in_the_gap(series):
    grid = series[2e-9]
    middle = np.array([DEPTH + GAP / 2, PITCH / 4, 0])
    step = np.array([2e-10, 0, 0])
    field = -np.diff(probe(grid, "potential_V", [middle - step, middle + step]))[0] / 4e-10
    centres = [
        np.reshape(grid.GetCell(k).GetBounds(), (3, 2)).mean(1)
        for k in range(grid.GetNumberOfCells())
    ]
    cell = np.linalg.norm(centres - middle, axis=1).argmin()
    current = in_cells(grid, "current_density_A_m2")[cell]
    conductivity = 2 * FARADAY * 1000 * CASE.electrolyte.ions[0].diffusivity / 0.025693
    np.testing.assert_allclose(current[0], conductivity * field, rtol=0.1)
    np.testing.assert_allclose(in_cells(grid, "field_work_W_m3")[cell], current[0] * field, 0.1)
    fluxes = in_cells(grid, "cation_flux_mol_m2_s") - in_cells(grid, "anion_flux_mol_m2_s")
    np.testing.assert_allclose(FARADAY * fluxes[cell], current)


def test_maps_sample_the_same_solution_and_leave_out_the_solid(folder, series):
    picture = edl.load(folder).maps["potential_V"].sel(time_s=4e-9)
    x, y = np.meshgrid(picture["x_m"], picture["y_m"])
    solid = (y > WIDTH / 2) & (abs(x - DEPTH - GAP / 2) > GAP / 2)
    assert (np.isnan(picture.values) == solid).all()
    where = np.stack([x, y, 0 * x], axis=-1)[~solid][::37]
    expected = probe(series[4e-9], "potential_V", where)
    # VTK searches skewed cells only roughly, and misses a few points.
    found = np.isfinite(expected)
    assert found.mean() > 0.9
    assert peak_error(picture.values[~solid][::37][found], expected[found]) < 1e-3


def test_maps_resolve_the_double_layer_beside_a_wide_gap():
    result = edl.run(SHORT.replace({"geometry.gap": "10 um"}))
    assert (result.maps["x_m"] < DEPTH).sum() >= 10
    potential, _, anions, _ = map_panels(result._record)
    assert (potential.x_label, anions.x_label) == ("x (µm)", "x (nm)")
    assert DEPTH < anions.x[-1] * 1e-9 < 3 * DEPTH


def test_a_3d_map_runs_through_the_pillars_axis():
    pillars = edl.Pillars("3 nm", "1 nm", "4 nm", "2 nm")
    result = edl.run(SHORT.replace({"geometry": pillars, "solver.mesh_refinement": 0.5}))
    assert result.summary["geometry"]["map_plane_z_m"] < 1e-12
    picture = result.maps["potential_V"].isel(time_s=-1)
    x, y = np.meshgrid(picture["x_m"], picture["y_m"])
    assert (np.isnan(picture.values) == (y < 1.5e-9) & (abs(x - 2e-9) > 1e-9)).all()


def test_every_route_to_a_folder_gives_the_same_files(folder, tmp_path):
    spool = tmp_path / "spool"
    spool.mkdir()
    with patch.object(tempfile, "tempdir", str(spool)):
        result = edl.run(CASE)
        result.save(tmp_path / "saved")
        pickled = pickle.dumps(result)
        assert any(spool.iterdir())
        del result
        gc.collect()
        assert not any(spool.iterdir())
    pickle.loads(pickled).save(tmp_path / "unpickled")
    edl.load(folder).save(tmp_path / "loaded")
    edl.load(tmp_path / "loaded").save(tmp_path / "loaded", force=True)
    assert len(field_files(folder)) == 1 + 2 * len(TIMES)
    for route in ("saved", "unpickled", "loaded"):
        assert field_files(tmp_path / route) == field_files(folder), route


def test_force_leaves_nothing_of_the_earlier_run_and_spares_other_files(folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "out")
    (out / "fields/snapshots/clip.vtu").write_text("mine")
    earlier = edl.load(out)
    edl.run(SHORT, out, force=True)
    assert list(read_series(out)) == [0, 1e-9]
    assert len(field_files(out)) == 1 + 2 * 2 + 1

    earlier.save(tmp_path / "earlier")
    assert not field_files(tmp_path / "earlier")
    assert "lacks 5 of the snapshots" in edl.load(tmp_path / "earlier").notices[-1]

    edl.run(SHORT.replace({"output.profiles": 0}), out, force=True)
    assert field_files(out) == {"clip.vtu": b"mine"}


def test_fields_that_cannot_be_written_do_not_stop_the_run(tmp_path):
    (tmp_path / "fields").write_text("in the way")
    result = edl.run(SHORT, tmp_path)
    assert result.status == "complete"
    assert result.maps.sizes["time_s"] == 2
    assert any("lacks 2 of the snapshots. Cannot write" in notice for notice in result.notices)


class Crash(BaseException):
    """Ends a run with nothing saved, as a kill does."""


def stopping_at(seconds, stop):
    def take(keeper, now, original=porous_fields.PorousFields.take):
        if now >= seconds:
            stop()
        original(keeper, now)

    return patch.object(porous_fields.PorousFields, "take", take)


@pytest.mark.parametrize("seconds", [0, 1e-9])
def test_earlier_fields_stay_with_their_summary_until_a_forced_run_saves(folder, tmp_path, seconds):
    out = shutil.copytree(folder, tmp_path / "out")
    case = SHORT.replace({"protocol.0.duration": 4e-9, "output.checkpoint_interval": 0})
    for start in (lambda: edl.run(case, out, force=True), lambda: edl.resume(out)):
        with stopping_at(seconds, Mock(side_effect=Crash)), pytest.raises(Crash):
            start()
        assert edl.load(out).case == CASE
        assert field_files(out) == field_files(folder)
    if seconds:
        assert list(read_series(out / "checkpoint")) == [0]

    edl.resume(out).save(tmp_path / "copy")
    assert list(read_series(out)) == [0, 4e-9]
    assert field_files(tmp_path / "copy") == field_files(out)
    assert not (out / "checkpoint").exists()


def test_an_interrupted_forced_run_saves_its_own_fields_and_goes_on_there(folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "out")
    case = CASE.replace({"protocol.0.voltage": 0.02})
    interrupt = stopping_at(2e-9, lambda: signal.raise_signal(signal.SIGINT))
    with interrupt, pytest.raises(edl.Interrupted):
        edl.run(case, out, force=True)
    assert edl.load(out).case == case
    assert list(read_series(out)) == [0, 2e-9]
    assert not (out / "checkpoint/fields").exists()
    assert not edl.resume(out).notices
    assert list(read_series(out)) == pytest.approx(TIMES, abs=1e-18)
