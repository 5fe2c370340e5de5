"""The planar cell: an interval, graded toward both electrodes."""

from __future__ import annotations

from dataclasses import replace

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import mesh as dmesh

from edl_fem.meshing.domain import COUNTER, WORKING, Domain
from edl_fem.meshing.resolution import Resolution


def interval_vertices(gap: float, resolution: Resolution) -> np.ndarray:
    """In metres, symmetric, with a vertex on the mid-plane."""
    half = resolution.graded(gap / 2)
    return np.concatenate([half, gap - half[-2::-1]])


def build_interval(gap: float, resolution: Resolution, comm: MPI.Comm) -> Domain:
    vertices = interval_vertices(gap, resolution) / resolution.debye_length
    figures = {"smallest_cell_m": float(vertices[1] * resolution.debye_length)}
    return replace(interval_through(vertices, comm), figures=figures)


def interval_through(vertices: np.ndarray, comm: MPI.Comm) -> Domain:
    """Cell k joins the ascending vertices k and k + 1. The two ends are the electrodes."""
    mine = vertices if comm.rank == 0 else vertices[:0]
    first = np.arange(max(len(mine) - 1, 0), dtype=np.int64)
    element = ufl.Mesh(basix.ufl.element("Lagrange", "interval", 1, shape=(1,)))
    mesh = dmesh.create_mesh(comm, np.column_stack([first, first + 1]), element, mine[:, None])
    mesh.topology.create_connectivity(0, 1)
    # By position: in 1D, DOLFINx takes a vertex between two ranks for a boundary.
    local = np.arange(mesh.topology.index_map(0).size_local, dtype=np.int32)
    x = dmesh.compute_midpoints(mesh, 0, local)[:, 0]
    ends = local[(x == vertices[0]) | (x == vertices[-1])]
    tags = np.where(x[ends] == vertices[0], WORKING, COUNTER).astype(np.int32)
    return Domain(mesh, dmesh.meshtags(mesh, 0, ends, tags))
