"""The files that let a run continue: `<results>/checkpoint/`.

`checkpoint.json` names the other files, with their sizes and checksums. It is replaced last and
in one move, so a run killed at any moment leaves the previous checkpoint whole. Arrays are raw
little-endian doubles. The rows of the time series are only ever appended.

A run that replaces earlier results also keeps its `fields/` here until it first saves its own.
"""

from __future__ import annotations

import hashlib
import io
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.case import Case
from edl_fem.errors import InputError
from edl_fem.models.choice import setup_for
from edl_fem.models.setup import Setup
from edl_fem.parallel import shared_failure
from edl_fem.results.field_series import remove_other_fields
from edl_fem.results.files import FIELD_INDEX, SUMMARY, cannot_write, write_atomic
from edl_fem.simulation.checkpoint.layout import Layout
from edl_fem.simulation.checkpoint.state import (
    restore_state,
    run_state,
    setup_figures,
    with_figures,
)
from edl_fem.version import VERSION

if TYPE_CHECKING:
    from edl_fem.simulation.protocol_run import ProtocolRun

FORMAT_VERSION = 2
_INDEX = "checkpoint.json"
_ROWS = "rows.f64"
_OWN_FILES = (_INDEX, f".{_INDEX}.*.part", "rows*.f64", "nodes-*.f64", "snapshots-*.npz")
_BLOCK_ROWS = 20_000

type _Entry = dict[str, Any]


class Checkpoint:
    """`save` and `restore` are collective. `verify` is whether the run is to be verified."""

    def __init__(self, results: Path, verify: bool = False) -> None:
        self.results, self.folder, self.verify = results, results / "checkpoint", verify
        self._held_fields = (self.folder / FIELD_INDEX).parent
        self._index: dict[str, Any] = {}
        self._generation = 0
        self._geometry_digest: str | None = None
        self._forget_rows()

    def _forget_rows(self) -> None:
        self._rows: _Entry = {"file": _ROWS, "bytes": 0, "crc32": 0}
        self._saved_chunks = 0
        self._first_chunk: np.ndarray | None = None  # a start from equilibrium replaces it

    def exists(self) -> bool:
        return os.path.isfile(self.folder / _INDEX)

    def fields_home(self, resuming: bool) -> Path:
        """Where the run's `fields/` goes. That of the results belongs to the summary beside it."""
        held = self._held_fields.is_dir() if resuming else (self.results / SUMMARY).exists()
        return self.folder if held else self.results

    def begin(self) -> None:
        """Drop what an earlier run left, and mark the home of the fields for a resumed run."""
        self.remove()
        self._forget_rows()
        if self.fields_home(resuming=False) == self.folder:
            with self._writing():
                self._held_fields.mkdir(parents=True, exist_ok=True)

    def remove_fields(self) -> None:
        remove_other_fields(self.folder, None)
        with suppress(OSError):
            self._held_fields.rmdir()

    def remove(self) -> None:
        self._remove_all_but(set())
        self.remove_fields()
        with suppress(OSError):
            self.folder.rmdir()

    def open(self) -> Setup:
        """Read the index, and return the set-up of the run that wrote it."""
        with self._blaming(_INDEX):
            index = json.loads((self.folder / _INDEX).read_bytes())
            version = int(index["format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.folder} has format_version {version}, which is newer than the version "
                f"{FORMAT_VERSION} that this edl_fem reads. Upgrade edl_fem to resume it."
            )
        with self._blaming(_INDEX):
            if index.pop("crc32") != _checksum(index):
                raise ValueError("it is not what was saved")
        case = Case.from_dict(index["case"])
        self._index, self.verify, self._rows = index, index["verify"], index["rows"]
        self._generation, self._geometry_digest = index["generation"], geometry_digest(case)
        if self._geometry_digest != index["geometry_sha256"]:
            raise InputError(
                f"geometry.file: {getattr(case.geometry, 'file', '')} has changed since the run "
                "began. Put the original back, or start again with --force."
            )
        return with_figures(setup_for(case, resuming=True), index["figures"])

    def save(self, run: ProtocolRun) -> None:
        from edl_fem.simulation.checkpoint.nodes import addressed

        comm, history, generation = run.system.comm, run.stepper.history, self._generation + 1
        snapshots = run.problem.snapshots.state()
        with shared_failure(comm), self._writing():
            self.folder.mkdir(exist_ok=True)
            states = np.moveaxis(history.nodal[history.slots], 2, 0)
            values = states.reshape(len(states), int(np.prod(states.shape[1:])))
            content = _doubles(addressed(run.system, values))
            nodes = self._write(f"nodes-{generation}-{comm.rank}.f64", content)
        every_rank = comm.gather(nodes)
        with shared_failure(comm), self._writing():
            if every_rank is not None:
                self._commit(run, generation, every_rank, snapshots)
        self._generation, self._saved_chunks = generation, len(run.recorder.chunks)

    def restore(self, run: ProtocolRun) -> None:
        """Bring a new run, made from what `open` returned, to where the old one was."""
        from edl_fem.simulation.checkpoint.nodes import ADDRESS_COLUMNS, NodeReader

        index, system, history = self._index, run.system, run.stepper.history
        if index["unknowns"] != system.size:
            raise self._mismatch()
        layout = Layout(index, run.problem)
        restore_state(run, index["state"])
        history.readings = np.nan_to_num(layout.readings(history.readings))
        run.recorder.steps.readings = list(layout.readings(np.array(run.recorder.steps.readings)))
        shape = (len(history.slots), 2, system.shape[1])
        columns = int(np.prod(shape))
        reader = NodeReader(system, columns)
        with shared_failure(system.comm):
            for entry in index["nodes"]:
                for block in self._blocks(entry, ADDRESS_COLUMNS + columns):
                    reader.read(block)
            run.recorder.chunks[:] = map(layout.rows, self._blocks(index["rows"], index["columns"]))
            archive = b"".join(self._read(index["snapshots"], 1 << 24))
            snapshots = dict(np.load(io.BytesIO(archive), allow_pickle=False))
        if (values := reader.values()) is None:
            raise self._mismatch()
        history.nodal[history.slots] = np.moveaxis(values.reshape(-1, *shape), 0, 2)
        run.stepper.stages.restore()
        run.problem.snapshots.restore(snapshots)
        self._saved_chunks = len(run.recorder.chunks)
        self._first_chunk = run.recorder.chunks[0]
        if layout.changed:
            self._start_rows_anew()

    def _start_rows_anew(self) -> None:
        """In another file, since the last checkpoint stays whole until the next one is."""
        self._rows = {"file": f"rows-{self._generation + 1}.f64", "bytes": 0, "crc32": 0}
        self._saved_chunks = 0

    def _commit(
        self, run: ProtocolRun, generation: int, nodes: list[_Entry], snapshots: dict[str, Any]
    ) -> None:
        case, chunks = run.setup.case, run.recorder.chunks
        if chunks[0] is not self._first_chunk and self._saved_chunks:
            self._start_rows_anew()
        self._first_chunk = chunks[0]
        if generation == 1:
            self._geometry_digest = geometry_digest(case)
        archive = io.BytesIO()
        np.savez(archive, **snapshots)
        new_rows = b"".join(map(_doubles, chunks[self._saved_chunks :]))
        index: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "edl_fem": VERSION,
            "generation": generation,
            "case": case.to_dict(),
            "verify": self.verify,
            "geometry_sha256": self._geometry_digest,
            "figures": setup_figures(run.setup),
            "unknowns": run.system.size,
            "columns": chunks[0].shape[1],
            "gauges": run.problem.gauges.names,
            "state": run_state(run),
            "nodes": nodes,
            "snapshots": self._write(f"snapshots-{generation}.npz", archive.getvalue()),
            "rows": self._write(
                self._rows["file"], new_rows, self._rows["bytes"], self._rows["crc32"]
            ),
        }
        write_atomic(self.folder / _INDEX, json.dumps(index | {"crc32": _checksum(index)}))
        self._rows = index["rows"]
        kept = {entry["file"] for entry in (*nodes, index["snapshots"], self._rows)}
        self._remove_all_but({_INDEX, *kept})

    def _write(self, name: str, content: bytes, start: int = 0, checksum: int = 0) -> _Entry:
        with (self.folder / name).open("r+b" if start else "wb") as file:
            file.seek(start)
            file.write(content)
            file.truncate()
            os.fsync(file.fileno())
        return {"file": name, "bytes": start + len(content), "crc32": zlib.crc32(content, checksum)}

    def _read(self, entry: _Entry, size: int) -> Iterator[bytes]:
        with self._blaming(entry["file"]), (self.folder / entry["file"]).open("rb") as file:
            checksum = 0
            for start in range(0, entry["bytes"], size):
                checksum = zlib.crc32(file.read(min(size, entry["bytes"] - start)), checksum)
            if checksum != entry["crc32"]:
                raise ValueError("it is not what was saved")
            file.seek(0)
            for start in range(0, entry["bytes"], size):
                yield file.read(min(size, entry["bytes"] - start))

    def _blocks(self, entry: _Entry, columns: int) -> Iterator[np.ndarray]:
        for content in self._read(entry, 8 * columns * _BLOCK_ROWS):
            yield np.frombuffer(content, "<f8").reshape(-1, columns)

    def _remove_all_but(self, kept: set[str]) -> None:
        for pattern in _OWN_FILES:
            for file in self.folder.glob(pattern):
                if file.name not in kept:
                    with suppress(OSError):
                        file.unlink()

    def _mismatch(self) -> InputError:
        return InputError(
            f"{self.folder} does not fit the mesh that edl_fem {VERSION} builds here. "
            f"Resume with edl_fem {self._index['edl_fem']}, or start again with --force."
        )

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise cannot_write(self.folder, error) from error

    @contextmanager
    def _blaming(self, name: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(
                f"{self.folder / name} is damaged or was edited ({cause}). "
                "Restore it from a copy, or start again with --force."
            ) from error


def _doubles(array: np.ndarray) -> bytes:
    return np.asarray(array, "<f8").tobytes()


def _checksum(index: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(index, sort_keys=True).encode())


def geometry_digest(case: Case) -> str | None:
    if (path := getattr(case.geometry, "file", None)) is None:
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(
            f"geometry.file: cannot read {path}: {error.strerror}. The run needs it there."
        ) from None
