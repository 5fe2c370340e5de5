"""A sweep's folder: which files it holds, and how an unfinished sweep is recognised."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edl_fem.errors import InputError
from edl_fem.parallel import on_first_rank
from edl_fem.results.field_series import remove_other_fields
from edl_fem.results.files import RESULT_FILES, SWEEP_INDEX, write_atomic
from edl_fem.simulation.checkpoint.files import Checkpoint, geometry_digest
from edl_fem.studies.sweep.plan import SweepPlan
from edl_fem.studies.sweep.result import Sweep

if TYPE_CHECKING:
    from mpi4py import MPI

FORMAT_VERSION = 1
_FILES = (SWEEP_INDEX, "sweep.csv", "sweep.nc", "sweep.png")


def prepare_folder(folder: Path, plan: SweepPlan, force: bool) -> None:
    """Leave the folder holding nothing but this very sweep's unfinished work."""
    points, earlier = _points(plan), _read_index(folder)
    if not force and earlier.get("points") == points and not earlier.get("finished"):
        return
    names = {*points, *earlier.get("points", ())}
    taken = [name for name in (*_FILES, *sorted(names)) if (folder / name).exists()]
    if taken and not force:
        raise InputError(
            f"{folder} already holds a sweep ({', '.join(taken[:3])}). Choose another folder, or "
            "replace it with --force (force=True in Python)."
        )
    try:
        for name in _FILES:
            (folder / name).unlink(missing_ok=True)
        for name in names:
            if re.fullmatch(r"point_\d+", name):
                _clear_point(folder / name)
    except OSError as error:
        raise InputError(f"Cannot replace {error.filename}: {error.strerror}. Move it.") from None
    _write_index(folder, points, finished=False)


def save_sweep(sweep: Sweep, plan: SweepPlan, folder: Path, comm: MPI.Comm) -> None:
    """Collective. The index goes last, since it says whether the sweep is finished."""

    def write_tables() -> None:
        write_atomic(folder / "sweep.csv", sweep._csv())
        write_atomic(folder / "sweep.nc", bytes(sweep.table.to_netcdf(engine="h5netcdf")))

    on_first_rank(comm, write_tables)
    sweep.plot(folder / "sweep.png")
    on_first_rank(comm, lambda: _write_index(folder, _points(plan), sweep.complete))


def _clear_point(folder: Path) -> None:
    """Files of the user's own stay."""
    Checkpoint(folder).remove()
    remove_other_fields(folder, None)
    for name in RESULT_FILES:
        (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def _points(plan: SweepPlan) -> dict[str, Any]:
    points = {
        plan.folder_name(index): {"case": case.to_dict(), "geometry_sha256": geometry_digest(case)}
        for index, case in enumerate(plan.cases)
    }
    return json.loads(json.dumps(points))


def _write_index(folder: Path, points: dict[str, Any], finished: bool) -> None:
    index = {"format_version": FORMAT_VERSION, "finished": finished, "points": points}
    write_atomic(folder / SWEEP_INDEX, json.dumps(index))


def _read_index(folder: Path) -> dict[str, Any]:
    try:
        index = dict(json.loads((folder / SWEEP_INDEX).read_bytes()))
        version, index["points"] = int(index["format_version"]), dict(index["points"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format_version {version}, which is newer than the version "
            f"{FORMAT_VERSION} that this edl_fem reads. Upgrade edl_fem, or choose another folder."
        )
    return index
