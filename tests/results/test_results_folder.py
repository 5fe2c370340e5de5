"""Saving and loading: exact, atomic, and careful with what is already there."""

import copy
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from rc_circuit import C, R, case_with, everything, stopped, voltammetry

import edl_fem as edl
from edl_fem.results import derived
from edl_fem.results import folder as folder_module
from edl_fem.results.files import claim_folder
from edl_fem.results.record import Record

TABLES = ("timeseries", "profiles", "impedance", "capacitance", "maps", "cycles")
TABLES += ("discharges", "ragone", "pore_profiles")
VERSION_1 = Path(__file__).parents[1] / "data" / "results_v1"
VERSION_2 = VERSION_1.with_name("results_v2")


def assert_same(loaded, result):
    for table in TABLES:
        xarray.testing.assert_identical(getattr(loaded, table), getattr(result, table))
        assert getattr(loaded, table).dtypes == getattr(result, table).dtypes
    assert loaded.case == result.case
    assert loaded.summary == result.summary
    assert str(loaded) == str(result)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(VERSION_1, tmp_path / "stored"))


def test_everything_comes_back_exactly(tmp_path):
    record = everything()
    bits = np.random.default_rng(1).bytes(record.timeseries["time_s"].nbytes)
    record.timeseries["field_energy_J_m2"] = np.frombuffer(bits)
    record.balances["first_law_residual"] = np.nan
    record.solver["unknowns"] = np.int64(7)
    result = edl.Result(record)
    result.save(tmp_path)
    assert_same(edl.load(tmp_path), result)
    assert_same(pickle.loads(pickle.dumps(result)), result)
    json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    for table in ("profiles", "maps"):
        with xarray.open_dataset(tmp_path / f"{table}.nc") as opened:
            xarray.testing.assert_equal(opened, getattr(result, table))
            assert opened["potential_V"].attrs["units"] == "V"


def test_datasets_carry_units_and_do_not_alias_the_result():
    result = edl.Result(everything())
    assert result.timeseries["charge_C_m2"].dims == ("time_s",)
    assert result.timeseries["charge_C_m2"].attrs["units"] == "C/m^2"
    assert result.profiles["Cl-_mol_m3"].attrs["long_name"] == "Cl- concentration"
    assert result.maps["dT_K"].dims == ("time_s", "y_m", "x_m")
    assert result.cycles["chi_K_s"].attrs["units"] == "K/s"
    before = copy.deepcopy(result.summary)
    result.timeseries["charge_C_m2"].values[:] = 0
    assert result.summary == before


@pytest.mark.parametrize("rows", [None, 0, 1, 2])
def test_an_incomplete_run_is_kept_and_marked(tmp_path, rows):
    empty = Record(case_with([edl.Rest(duration=1)]), status="failed")
    result = edl.Result(empty if rows is None else stopped(voltammetry(), rows))
    result.save(tmp_path)
    assert_same(edl.load(tmp_path), result)
    assert str(result).startswith("INCOMPLETE")
    assert "INCOMPLETE" in (tmp_path / "report.html").read_text("utf-8")


def test_results_outlive_their_mesh_file(tmp_path):
    mesh = tmp_path / "cell.msh"
    mesh.touch()
    record = voltammetry()
    geometry = edl.MeshFile(file=mesh, unit="nm", working="left", counter="right")
    record.case = case_with(record.case.protocol, geometry)
    edl.Result(record).save(tmp_path / "out")
    mesh.unlink()
    assert edl.load(tmp_path / "out").case == record.case


def test_existing_results_need_force(stored):
    before = contents(stored)
    for attempt in (claim_folder, edl.Result(voltammetry()).save):
        with pytest.raises(edl.InputError, match="--force"):
            attempt(stored)
    claim_folder(stored, force=True)
    assert contents(stored) == before


def test_force_removes_only_what_was_saved_earlier(stored):
    (stored / ".timeseries.csv.0a1b2c3d.part").write_text("left by a killed run")
    edl.Result(voltammetry()).save(stored, force=True)
    assert set(contents(stored)) == {"timeseries.csv", "cycles.csv", "summary.json", "report.html"}
    others = [stored / name for name in ("notes", "impedance.csv", "checkpoint/a", "fields/b")]
    for path in others:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    edl.Result(voltammetry()).save(stored, force=True)
    assert [path.read_text() for path in others] == ["mine"] * 4
    assert not edl.load(stored).impedance


def test_a_full_disk_leaves_earlier_results_whole(stored, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    before = contents(stored)
    monkeypatch.setattr(folder_module, "write_netcdf", disk_full)
    with pytest.raises(edl.InputError, match="No space left"):
        edl.Result(everything(cycles=3)).save(stored, force=True)
    assert contents(stored) == before


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "taken").write_text("mine")
    for path in (tmp_path / "taken", tmp_path / "taken" / "below"):
        with pytest.raises(edl.InputError, match="taken"):
            edl.Result(voltammetry()).save(path, force=True)
    with pytest.raises(edl.InputError, match="No results"):
        edl.load(tmp_path)


def test_version_1_still_loads():
    result = edl.load(VERSION_1)
    assert result.case.protocol[0].scan_rate == 2e4
    assert result.timeseries["voltage_V"].max() == pytest.approx(1)
    assert result.cycles["integral_capacitance_F_m2"].item() == pytest.approx(0.3808)
    assert result.impedance["Z_real_ohm_m2"][0] == R
    assert result.capacitance["capacitance_F_m2"][0] == C
    assert result.profiles["potential_V"].max() == pytest.approx(0.25)
    assert result.maps["potential_V"].max() == pytest.approx(0.5)


def test_version_2_still_loads():
    result = edl.load(VERSION_2)
    assert result.discharges["iec_capacitance_F"].item() == pytest.approx(2 * C)
    assert result.ragone["cell_energy_J_kg"].sel(power_W=10) == 1800
    assert result.pore_profiles["Cl-_mol_m3"].dims == ("time_s", "y_m")
    assert result.impedance["capacitance_real_F"][0] == pytest.approx(2 * C, rel=1e-3)
    assert result.cycles["series_resistance_ohm_m2"].item() == R
    assert "too few rows" in result.discharges["iec_resistance_ohm_m2"].attrs["undefined"]


@pytest.mark.parametrize("folder", [VERSION_1, VERSION_2])
def test_stored_results_keep_their_numbers_whatever_the_method_now_is(
    folder, monkeypatch, tmp_path
):
    stored = json.loads((folder / "summary.json").read_text("utf-8"))
    monkeypatch.setattr(derived, "cycle_rows", lambda *_: [])
    monkeypatch.setattr(derived, "peaks", lambda *_: {})
    edl.load(folder).save(tmp_path)
    for result in map(edl.load, (folder, tmp_path)):
        for key in ("cycles", "peak", "final", "balances"):
            assert result.summary[key] == stored[key]
    for table in folder.glob("*.csv"):
        assert (tmp_path / table.name).read_bytes() == table.read_bytes()


@pytest.mark.parametrize("axis", ["power_W", "power_W_m2"])
def test_a_ragone_table_runs_along_its_power(tmp_path, axis):
    record = voltammetry()
    record.ragone = {axis: np.array([1.0, 2.0]), "duration_s": np.array([4.0, 1.5])}
    record.ragone |= {axis.replace("power_W", "energy_J"): np.array([4.0, 3.0])}
    record.ragone["step"] = np.array([1, 1])
    record.ohmic_resistance = {1: R}
    edl.Result(record).save(tmp_path)
    loaded = edl.load(tmp_path)
    assert loaded.ragone["duration_s"].sel({axis: 2.0}) == 1.5
    assert loaded.summary["ohmic_resistance_ohm_m2"] == {"1": R}


def test_a_newer_format_is_refused(stored):
    (stored / "summary.json").write_text('{"format_version": 3}')
    with pytest.raises(edl.InputError, match="Upgrade"):
        edl.load(stored)


@pytest.mark.parametrize("name", ["summary.json", "timeseries.csv", "impedance.csv", "maps.nc"])
@pytest.mark.parametrize("kept", [None, 0, 300, -4])
def test_a_damaged_file_is_named(stored, name, kept):
    whole = (stored / name).read_bytes()
    (stored / name).unlink()
    if kept is not None:
        (stored / name).write_bytes(whole[: kept - 30 if kept < 0 else kept])
    with pytest.raises(edl.InputError, match=name):
        edl.load(stored)


def test_a_changed_number_is_noticed(stored):
    path = stored / "impedance.csv"
    path.write_text(path.read_text().replace("4e-06", "5e-06", 1))
    with pytest.raises(edl.InputError, match="not the ones saved"):
        edl.load(stored)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_saved_again_on_windows_reads_the_same(stored, encoding):
    path = stored / "timeseries.csv"
    text = path.read_text("utf-8").replace(",", ";").replace(".", ",")
    path.write_text(text + ";;\n", encoding, newline="\r\n")
    assert_same(edl.load(stored), edl.load(VERSION_1))


def test_a_summary_with_sorted_keys_reads_the_same(stored):
    path = stored / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True))
    assert edl.load(stored).summary == edl.load(VERSION_1).summary


def test_every_character_of_an_ions_name_comes_back(tmp_path):
    record, name = everything(), edl.Ion("Fe[(CN)6]  3-−+⁺⁻_.^", -3, 1, 1).name
    record.timeseries[f"{name}_working_mol_m3"] = record.timeseries["time_s"]
    record.profiles[f"{name}_mol_m3"] = record.profiles["dT_K"]
    result = edl.Result(record)
    result.save(tmp_path)
    assert_same(edl.load(tmp_path), result)


def test_loading_and_saving_import_nothing_heavy(tmp_path):
    script = (
        "import sys, edl_fem; edl_fem.load(sys.argv[1]).save(sys.argv[2]);"
        "print({'dolfinx', 'matplotlib', 'mpi4py', 'pandas', 'plotly', 'xarray'} & {*sys.modules})"
    )
    command = [sys.executable, "-c", script, VERSION_1, tmp_path]
    assert subprocess.check_output(command, text=True).strip() == "set()"


def test_the_first_rank_writes_and_every_rank_hears_of_an_error(tmp_path):
    script = """
import sys
from mpi4py import MPI
import edl_fem as edl
from edl_fem.results.folder import read_folder

comm = MPI.COMM_WORLD
result = edl.Result(read_folder(sys.argv[1])[0], comm)
result.save(f"{sys.argv[2]}/rank{comm.rank}")
try:
    result.save(f"{sys.argv[2]}/rank{comm.rank}")
except edl.InputError:
    sys.stdout.write("refused;")
"""
    command = ["mpirun", "-n", "2", sys.executable, "-c", script, VERSION_1, tmp_path]
    assert subprocess.check_output(command, text=True, timeout=60) == "refused;refused;"
    assert [path.name for path in tmp_path.iterdir()] == ["rank0"]
