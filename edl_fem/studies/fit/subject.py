"""All that a free key may address."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Self

from pydantic import Field

from edl_fem.case import Cell, Solver
from edl_fem.case.cell import CellBase
from edl_fem.case.editing import edited
from edl_fem.case.experiment import Experiments


class Subject(CellBase):
    """A cell, what was done to it, and how it is solved."""

    experiment: Experiments = Field(kw_only=True)
    solver: Solver = Field(default_factory=Solver, kw_only=True)

    @property
    def cell(self) -> Cell:
        return Cell(**{name: getattr(self, name) for name in Cell.model_fields})

    def changed(self, changes: Mapping[str, object]) -> Self:
        return self._checked(edited(self, changes))
