"""What earlier versions stored still opens and resumes. write_stored_runs.py made the samples."""

import json
import shutil
import signal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from conservation import assert_conserved
from stopping import signalled

import edl_fem as edl
from edl_fem.studies.differences import differences
from edl_fem.studies.verify import refined_case

DATA = Path(__file__).parents[1] / "data"
SAMPLES = sorted(str(folder.relative_to(DATA)) for folder in DATA.glob("unfinished_v*/*"))


def field_files(folder):
    index = folder / "fields/fields.pvd"
    return [index.parent / entry.get("file") for entry in ElementTree.parse(index).iter("DataSet")]


def test_each_version_has_samples():
    from edl_fem.simulation.checkpoint.files import FORMAT_VERSION

    indices = (json.loads((DATA / s / "checkpoint/checkpoint.json").read_text()) for s in SAMPLES)
    assert {index["format_version"] for index in indices} == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_stored_checkpoint_resumes_to_the_right_answer(sample, tmp_path):
    once, twice = (shutil.copytree(DATA / sample, tmp_path / name) for name in ("once", "twice"))
    resumed = edl.resume(once)
    tolerance = resumed.summary["solver"]["tolerance"]
    assert_conserved(resumed, first_law=3 * tolerance)
    errors = differences(resumed._record, edl.run(refined_case(resumed._record))._record)
    # Not the current: version 1 wrote rows in the first instants of a sweep, which stay.
    for name in ("time", "voltage", "charge", "dT_working", "work", "heat_irreversible"):
        assert errors["timeseries"][name] < 2 * tolerance

    for share in (0.0, 0.8):
        with signalled(signal.SIGINT, share), pytest.raises(edl.Interrupted):
            edl.resume(twice)
    gaps = differences(edl.resume(twice)._record, resumed._record)["timeseries"]
    # Newton's method starts from a fresh factorisation after each stop, and the current magnifies.
    assert gaps.pop("current") < tolerance
    assert max(gaps.values()) < 0.01 * tolerance
    for folder in (once, twice) if resumed.maps else ():
        assert len(field_files(folder)) == edl.load(folder).maps.sizes["time_s"] == 3
        assert all(file.exists() for file in field_files(folder))


def test_version_1_results_in_2d_open_whole(tmp_path):
    folder = DATA / "results_v1_slits"
    old, stored = edl.load(folder), json.loads((folder / "summary.json").read_text())
    assert stored["format_version"] == 1
    assert old.summary["final"] == stored["final"]
    assert old.summary["cycles"] == stored["cycles"]
    old.save(tmp_path)
    again, today = edl.load(tmp_path), edl.run(old.case)
    assert again.maps.identical(old.maps) and again.timeseries.identical(old.timeseries)
    contents = ([file.read_bytes() for file in field_files(f)] for f in (folder, tmp_path))
    assert next(contents) == next(contents) != []
    for name in ("potential_V", "cation_mol_m3"):
        spread = float(today.maps[name].max() - today.maps[name].min())
        np.testing.assert_allclose(old.maps[name], today.maps[name], atol=0.03 * spread)
