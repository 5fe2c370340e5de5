"""Which model serves a case."""

from __future__ import annotations

from typing import TYPE_CHECKING

from edl_fem.case import Device, DeviceMesh, Image, MeshFile
from edl_fem.case.room import require_room
from edl_fem.models.device.setup import DeviceSetup
from edl_fem.models.resolved.setup import ResolvedSetup

if TYPE_CHECKING:
    from pathlib import Path

    from mpi4py import MPI

    from edl_fem.case import Case
    from edl_fem.models.problem import CellProblem
    from edl_fem.models.setup import Setup


def setup_for(case: Case, resuming: bool = False) -> Setup:
    """A run that is `resuming` was accepted once, and is not judged again."""
    if not resuming:
        require_room(case)
        if isinstance(case.geometry, MeshFile | Image):
            from edl_fem.meshing.porous import refuse_smaller_than_ion

            refuse_smaller_than_ion(case.geometry, case.electrolyte)
    is_device = isinstance(case.geometry, Device | DeviceMesh)
    return DeviceSetup.of(case) if is_device else ResolvedSetup.of(case)


def problem_for(setup: Setup, comm: MPI.Comm, folder: Path | None = None) -> CellProblem:
    """Collective. It builds the mesh. 2D and 3D fields will be written in `folder`."""
    if isinstance(setup, DeviceSetup):
        from edl_fem.models.device.problem import device_problem

        return device_problem(setup, comm, folder)
    from edl_fem.models.resolved.problem import resolved_problem

    assert isinstance(setup, ResolvedSetup)
    return resolved_problem(setup, setup.build_domain(comm), folder)
