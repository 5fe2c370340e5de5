"""The results folder: which files it holds, and how they are replaced and read back."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, get_args

import numpy as np

from edl_fem.case import Case
from edl_fem.errors import InputError
from edl_fem.results.columns import row_count
from edl_fem.results.field_series import FieldSeries, remove_other_fields
from edl_fem.results.files import (
    FIELD_INDEX,
    RESULT_FILES,
    SUMMARY,
    SWEEP_INDEX,
    PathLike,
    atomic_path,
    claim_folder,
    user_path,
)
from edl_fem.results.record import Record, Status, Table
from edl_fem.results.summary import FORMAT_VERSION
from edl_fem.results.tables import checksum, read_csv, read_netcdf, write_csv, write_netcdf

_TABLE_FILES = {
    "timeseries": "timeseries.csv",
    "impedance": "impedance.csv",
    "capacitance": "capacitance.csv",
    "ragone": "ragone.csv",
    "discharges": "discharges.csv",
    "profiles": "profiles.nc",
    "pore_profiles": "pore_profiles.nc",
    "maps": "maps.nc",
}


def write_folder(
    folder: PathLike, record: Record, summary: dict[str, Any], page: str, force: bool
) -> None:
    """Write every file beside its place, then move them in, the summary last.

    A write that fails, on a full disk say, therefore leaves earlier results whole. The snapshots
    of `record.fields` must be in the folder already.
    """
    path = claim_folder(folder, force)
    tables = {file: getattr(record, name) for name, file in _TABLE_FILES.items()}
    tables["cycles.csv"] = record.cycles
    tables = {file: table for file, table in tables.items() if table}
    files = {file: _manifest(table) for file, table in tables.items()}
    files["report.html"] = {}
    if record.fields:
        files[FIELD_INDEX] = record.fields.manifest()
    text = json.dumps({**summary, "files": files}, indent=2, allow_nan=False)
    stale = [path / file for file in _saved_earlier(path) if file not in files]
    for file in RESULT_FILES:
        stale += path.glob(f".{file}.*.part")

    with ExitStack() as moves:
        moves.enter_context(atomic_path(path / SUMMARY)).write_bytes(f"{text}\n".encode())
        moves.enter_context(atomic_path(path / "report.html")).write_bytes(page.encode())
        if record.fields:
            moves.enter_context(atomic_path(path / FIELD_INDEX)).write_bytes(record.fields.index())
        for file, table in tables.items():
            scratch = moves.enter_context(atomic_path(path / file))
            if file.endswith(".csv"):
                write_csv(scratch, table)
            else:
                write_netcdf(scratch, file.removesuffix(".nc"), table)
        for leftover in stale:
            leftover.unlink(missing_ok=True)
    remove_other_fields(path, record.fields)


def read_folder(folder: PathLike) -> tuple[Record, dict[str, str]]:
    """The record that was saved, and the versions of the software that made it."""
    path = user_path(folder)
    summary = _read_summary(path)
    with _blaming(path / SUMMARY):
        if summary["status"] not in get_args(Status.__value__):
            raise ValueError(f"{summary['status']!r} is not a status")
        record = Record(
            case=Case.from_dict(summary["case"]),
            status=summary["status"],
            message=str(summary["message"]),
            notices=list(summary["notices"]),
            steps=list(summary["steps"]),
            balances={name: _number(value) for name, value in summary["balances"].items()},
            geometry=dict(summary["geometry"]),
            solver=dict(summary["solver"]),
            ohmic_resistance={
                int(cycle): _number(value)
                for cycle, value in summary.get("ohmic_resistance_ohm_m2", {}).items()
            },
            cycles=_stored_cycles(summary["cycles"]),
            discharges=None if summary["format_version"] == 1 else {},
            peaks={name: _number(value) for name, value in summary["peak"].items()},
            undefined={name: dict(why) for name, why in summary.get("undefined", {}).items()},
        )
        versions, files = dict(summary["versions"]), dict(summary["files"])
        if FIELD_INDEX in files:
            record.fields = FieldSeries.from_manifest(path, files[FIELD_INDEX])
    for name, file in _TABLE_FILES.items():
        if file in files:
            setattr(record, name, _read_table(path / file, files[file]))
    return record, versions


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _stored_cycles(rows: list[dict[str, Any]]) -> Table:
    """Read, not worked out again, so that a better method cannot change saved numbers."""
    return {
        name: np.array(
            [_number(row[name]) for row in rows], int if name in ("cycle", "step") else float
        )
        for name in (rows[0] if rows else ())
    }


def _manifest(table: Table) -> dict[str, Any]:
    columns = {name: values.dtype.name for name, values in table.items()}
    return {"rows": row_count(table), "checksum": checksum(table), "columns": columns}


def _saved_earlier(folder: Path) -> list[str]:
    """Only what the old summary lists is ours to remove: a like-named file may be the user's."""
    try:
        listed = _read_summary(folder)["files"]
        return [file for file in RESULT_FILES if file in listed]
    except (InputError, KeyError, TypeError):
        return []


def _read_summary(folder: Path) -> dict[str, Any]:
    if not (folder / SUMMARY).is_file():
        cause = f"it has no {SUMMARY}" if folder.is_dir() else "it is not a folder"
        fix = "Give the folder that a run saved its results in."
        if (folder / "checkpoint").is_dir():
            fix = "Its run has not finished: continue it with `edl-fem resume`."
        elif (folder / SWEEP_INDEX).is_file():
            fix = "It is a sweep: give the folder of one of its points."
        raise InputError(f"No results in {folder}: {cause}. {fix}")
    with _blaming(folder / SUMMARY):
        summary = dict(json.loads((folder / SUMMARY).read_bytes()))
        version = summary["format_version"]
        if type(version) is not int or version < 1:
            raise ValueError(f"format_version is {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format_version {version}, which is newer than the version "
            f"{FORMAT_VERSION} that this edl_fem reads. Upgrade edl_fem to open it."
        )
    return summary


def _read_table(path: Path, manifest: dict[str, Any]) -> Table:
    with _blaming(path):
        read = read_csv if path.suffix == ".csv" else read_netcdf
        table = read(path, manifest["columns"])
        if row_count(table) != manifest["rows"]:
            raise ValueError(f"it has {row_count(table)} rows, and {manifest['rows']} were saved")
        if checksum(table) != manifest["checksum"]:
            raise ValueError("its numbers are not the ones saved (a spreadsheet rounds them)")
    return table


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Whatever a parser raises on a damaged file, the user needs the file's name and a fix."""
    try:
        yield
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error)
        if isinstance(error, KeyError):
            cause = f"it lacks {error}"
        raise InputError(
            f"{path} is damaged or was edited: {cause.rstrip('.')}. "
            "Restore it from a copy, or run the case again."
        ) from error
