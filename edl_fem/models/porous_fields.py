"""Snapshots of a 2D or 3D cell: files for ParaView, and a coarse map on a plane."""

from __future__ import annotations

import zlib
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import astuple
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mpi4py import MPI  # noqa: F401

import basix.ufl
import numpy as np
from dolfinx import fem, plot

from edl_fem.errors import InputError
from edl_fem.models.plane import Plane
from edl_fem.parallel import on_first_rank, shared_failure
from edl_fem.results import vtk_xml
from edl_fem.results.field_series import FieldSeries, Snapshot, Spool, Store
from edl_fem.results.files import FIELD_INDEX, write_atomic

if TYPE_CHECKING:
    from pathlib import Path

    from edl_fem.models.setup import Setup
    from edl_fem.results.record import Record, Table

_NOT_MAPPED = ("salt_mol_m3", "charge_density_C_m3")


def evenly_spaced(function: fem.Function) -> fem.Function:
    """The same field on the evenly spaced nodes that VTK expects. Up to degree 2 they agree."""
    mesh, given = function.function_space.mesh, function.ufl_element()
    if given.degree <= 2:
        return function
    variant, shape = basix.LagrangeVariant.equispaced, function.ufl_shape
    element = basix.ufl.element("Lagrange", mesh.basix_cell(), given.degree, variant, shape=shape)
    even = fem.Function(fem.functionspace(mesh, element))
    even.interpolate(function)
    return even


def vtk_grid(space: fem.FunctionSpace, unit: float) -> vtk_xml.Grid:
    """This rank's cells, as Lagrange cells of the solution's degree, with a point at each node."""
    topology = space.mesh.topology
    owned = np.arange(topology.index_map(topology.dim).size_local)
    cells, cell_types, points = plot.vtk_mesh(space, owned)
    # Each row starts with its length.
    rows = cells.reshape(-1, space.dofmap.list.shape[1] + 1)[:, 1:]
    return vtk_xml.Grid(points * unit, rows, cell_types)


class PorousFields(ABC):
    """Each rank writes its own cells, into the results `folder` or else a temporary one."""

    def __init__(self, setup: Setup, system: Any, folder: Path | None) -> None:
        self._setup, self._system, self._folder = setup, system, folder
        self._function = fem.Function(system.space)
        self._with_ghosts = self._function.x.array.reshape(-1, system.shape[1])
        self._snapshots: list[Snapshot] = []
        self._times: list[float] = []
        self._maps: list[np.ndarray] = []
        self._write_error = ""

    @abstractmethod
    def at_nodes(self, unknowns: np.ndarray) -> Table:
        """The fields, in SI, for each row of unknowns."""

    @abstractmethod
    def in_cells(self) -> Table:
        """The present means over each of this rank's cells."""

    def take(self, seconds: float) -> None:
        """Keep the system's present state."""
        self._with_ghosts[: self._system.shape[0]] = self._system.unknowns
        self._function.x.scatter_forward()
        self._maps.append(self._map())
        self._times.append(seconds)
        try:
            self._snapshots.append(self._write(len(self._times) - 1, float(seconds)))
        except InputError as error:
            # A full disk costs a snapshot, and not the run.
            self._write_error = str(error)
        self._update_index()

    def state(self) -> Table:
        """What a checkpoint has to keep; the same on every rank."""
        if not self._times:
            return {}
        return {
            "times": np.array(self._times),
            "maps": np.array(self._maps),
            "written": np.array([astuple(snapshot) for snapshot in self._snapshots]),
            "write_error": np.array(self._write_error),
            **{f"plane_{name}": np.array(value) for name, value in vars(self._plane).items()},
        }

    def restore(self, state: Table) -> None:
        if not state:
            return
        self._times, self._maps = state["times"].tolist(), list(state["maps"])
        self._snapshots = [
            Snapshot(int(number), time, int(pieces), int(checksum))
            for number, time, pieces, checksum in state["written"].tolist()
        ]
        self._write_error = str(state["write_error"])
        normal, level = int(state["plane_normal"]), float(state["plane_level"])
        self._plane = Plane(normal, level, state["plane_x"], state["plane_y"])
        self._update_index()

    def add_to(self, record: Record) -> None:
        if not self._times:
            return
        plane, unit = self._plane, self._setup.scales.length
        names = self._mapped(self._with_ghosts[:0])
        record.maps = {
            "time_s": np.array(self._times),
            "x_m": plane.x * unit,
            "y_m": plane.y * unit,
            **dict(zip(names, np.stack(self._maps, axis=1), strict=True)),
        }
        if self._setup.dimension == 3:
            record.geometry[f"map_plane_{'xyz'[plane.normal]}_m"] = plane.level * unit
        if self._snapshots:
            record.fields = FieldSeries(self._store, tuple(self._snapshots))
        if missed := len(self._times) - len(self._snapshots):
            record.notices.append(f"fields/ lacks {missed} of the snapshots. {self._write_error}")

    @cached_property
    def _store(self) -> Store:
        return Spool() if self._folder is None else Store(self._folder)

    @cached_property
    def _plane(self) -> Plane:
        return Plane.through(self._system)

    @cached_property
    def _located(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self._plane.locate(self._system)

    def _write(self, number: int, seconds: float) -> Snapshot:
        system, comm, solution = self._system, self._system.comm, evenly_spaced(self._function)
        grid = vtk_grid(solution.function_space, self._setup.scales.length)
        unknowns = solution.x.array.reshape(-1, system.shape[1])
        at_nodes = self.at_nodes(unknowns)
        in_cells = self.in_cells()
        content = vtk_xml.piece(grid, at_nodes, in_cells)
        checksum = zlib.crc32(np.array(comm.allgather(zlib.crc32(content)), "<u4").tobytes())
        snapshot = Snapshot(number, seconds, comm.size, checksum)
        with shared_failure(comm):
            write_atomic(self._store.path(snapshot.piece(comm.rank)), content)
            if comm.rank == 0:
                header = vtk_xml.header(grid, at_nodes, in_cells, snapshot.files()[:-1])
                write_atomic(self._store.path(snapshot.header), header)
        return snapshot

    def _update_index(self) -> None:
        """So that ParaView can follow the run. Saving the results writes the index once more."""
        if self._folder is not None:
            path, series = self._folder / FIELD_INDEX, FieldSeries(self._store, (*self._snapshots,))
            with suppress(InputError):
                on_first_rank(self._system.comm, lambda: write_atomic(path, series.index()))

    def _mapped(self, unknowns: np.ndarray) -> Table:
        fields = self.at_nodes(unknowns)
        return {name: values for name, values in fields.items() if name not in _NOT_MAPPED}

    def _map(self) -> np.ndarray:
        """On (field, y, x). Interpolating the unknowns keeps every concentration positive."""
        system, plane = self._system, self._plane
        pixels, nodes, weights = self._located
        fields = self._mapped((weights[:, None, :] @ self._with_ghosts[nodes])[:, 0])
        picture = np.full((len(fields), len(plane.y) * len(plane.x)), -np.inf)
        picture[:, pixels] = list(fields.values())
        picture = system.max(picture)
        picture[np.isinf(picture)] = np.nan
        return picture.reshape(-1, len(plane.y), len(plane.x)).astype(np.float32)
