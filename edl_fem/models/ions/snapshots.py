"""Snapshots of a 1D mesh, which is so small that every rank keeps whole profiles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from edl_fem.models.ions.system import IonSystem
    from edl_fem.results.record import Table


class LineSnapshots:
    """`_x` holds the nodes from left to right, and `_order` puts gathered values in that order."""

    def __init__(self, system: IonSystem) -> None:
        self._comm, self._snapshots = system.comm, list[dict[str, np.ndarray]]()
        x = self._gathered(system.space.tabulate_dof_coordinates()[: system.shape[0], 0])
        self._order = np.argsort(x)
        self._x = x[self._order]

    def state(self) -> Table:
        keys = self._snapshots[0] if self._snapshots else ()
        return {key: np.array([shot[key] for shot in self._snapshots]) for key in keys}

    def restore(self, state: Table) -> None:
        shots = zip(*state.values(), strict=True)
        self._snapshots = [dict(zip(state, shot, strict=True)) for shot in shots]

    def _keep(self, seconds: float, system: IonSystem, **own: np.ndarray) -> None:
        unknowns = self._gathered(system.unknowns)[self._order]
        shot = {"time": np.array(seconds), "voltage": np.array(system.voltage)}
        self._snapshots.append(shot | {"unknowns": unknowns, **own})

    def _gathered(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate(self._comm.allgather(values))
