"""The ParaView time series of a 2D or 3D run: its file names, and how it moves between folders.

A snapshot's files carry its checksum in their names. So a new run never overwrites the files of an
earlier one, and a result cannot mistake another run's files for its own.
"""

from __future__ import annotations

import re
import shutil
import tempfile
import weakref
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edl_fem.parallel import shared_failure
from edl_fem.results.files import FIELD_INDEX, atomic_path, write_atomic
from edl_fem.results.vtk_xml import collection

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

_INDEX = Path(FIELD_INDEX)
_STORE = _INDEX.parent / "snapshots"
_OWN_FILE = re.compile(r"\.?\d{4,}-[0-9a-f]{8}(\.pvtu|-\d+\.vtu)(\.[0-9a-f]{8}\.part)?")


@dataclass(frozen=True)
class Snapshot:
    """`pieces` is the number of ranks that wrote it."""

    number: int
    time_s: float
    pieces: int
    checksum: int

    @property
    def header(self) -> str:
        return f"{self.number:04d}-{self.checksum:08x}.pvtu"

    def piece(self, rank: int) -> str:
        return f"{self.number:04d}-{self.checksum:08x}-{rank}.vtu"

    def files(self, rank: int = 0, ranks: int = 1) -> list[str]:
        """Those that one of several ranks looks after."""
        pieces = [self.piece(piece) for piece in range(rank, self.pieces, ranks)]
        return [*pieces, self.header] if rank == 0 else pieces


class Store:
    """The folder with the snapshots' files, inside a results folder."""

    def __init__(self, results: Path) -> None:
        self.results = results.absolute()

    def path(self, name: str) -> Path:
        return self.results / _STORE / name


class Spool(Store):
    """A temporary store that lasts as long as this object.

    Each rank has its own, since a cluster's nodes do not share their temporary folders.
    """

    def __init__(self, files: dict[str, bytes] | None = None) -> None:
        super().__init__(Path(tempfile.mkdtemp(prefix="edl_fem-fields-")))
        weakref.finalize(self, shutil.rmtree, self.results, ignore_errors=True)
        for name, content in (files or {}).items():
            write_atomic(self.path(name), content)

    def __reduce__(self) -> tuple[type[Spool], tuple[dict[str, bytes]]]:
        # The process that unpickles this may outlive the folder.
        return Spool, ({file.name: file.read_bytes() for file in self.path("").glob("*vtu")},)


@dataclass(frozen=True)
class FieldSeries:
    store: Store
    snapshots: tuple[Snapshot, ...]

    @classmethod
    def from_manifest(cls, results: Path, manifest: dict[str, Any]) -> FieldSeries:
        snapshots = (
            Snapshot(int(s["number"]), float(s["time_s"]), int(s["pieces"]), int(s["checksum"]))
            for s in manifest["snapshots"]
        )
        return cls(Store(results), tuple(snapshots))

    def manifest(self) -> dict[str, Any]:
        return {"snapshots": [vars(snapshot) for snapshot in self.snapshots]}

    def index(self) -> bytes:
        """The file that ParaView opens."""
        return collection([(s.time_s, f"{_STORE.name}/{s.header}") for s in self.snapshots])

    def found_in(self, results: Path) -> FieldSeries:
        return FieldSeries(Store(results), self.snapshots)

    def copied_to(self, results: Path, comm: Comm | None) -> FieldSeries:
        """Collective. Each rank copies its pieces. A snapshot that lost a file is left out."""
        target, lost = Store(results), set()
        rank, ranks = (0, 1) if comm is None else (comm.rank, comm.size)
        with shared_failure(comm):
            for snapshot in self.snapshots:
                for name in snapshot.files(rank, ranks):
                    if target.path(name).is_file():
                        continue
                    if not self.store.path(name).is_file():
                        lost.add(snapshot)
                        break
                    with atomic_path(target.path(name)) as scratch:
                        shutil.copyfile(self.store.path(name), scratch)
        if comm is not None:
            lost = lost.union(*comm.allgather(lost))
        return FieldSeries(target, tuple(s for s in self.snapshots if s not in lost))


def remove_other_fields(results: Path, kept: FieldSeries | None) -> None:
    """Remove what earlier runs wrote, and nothing else."""
    names = {name for snapshot in (kept.snapshots if kept else ()) for name in snapshot.files()}
    stale = [*(results / _INDEX.parent).glob(f".{_INDEX.name}.*.part")]
    stale += [f for f in (results / _STORE).glob("*") if _OWN_FILE.fullmatch(f.name)]
    for file in stale if names else [results / _INDEX, *stale]:
        if file.name not in names:
            with suppress(OSError):
                file.unlink()
    if stale and not names:
        with suppress(OSError):
            (results / _STORE).rmdir()
            (results / _INDEX.parent).rmdir()
