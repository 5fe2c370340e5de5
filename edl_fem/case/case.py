"""A whole simulation request, and its file."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from edl_fem.case import limits
from edl_fem.case.amounts import Amount
from edl_fem.case.base import Model
from edl_fem.case.cell import Cell, CellBase
from edl_fem.case.editing import edited
from edl_fem.case.experiment import Experiments, FitSettings
from edl_fem.case.protocol import Step, Steps
from edl_fem.case.settings import Output, Solver
from edl_fem.case.toml_text import parse_toml
from edl_fem.case.workload import check_workload
from edl_fem.errors import InputError
from edl_fem.measurements import Measurement
from edl_fem.parsing.messages import KeyProblem, shown
from edl_fem.parsing.text import read_text


class Case(CellBase):
    """A cell, the protocol to run on it, and the settings: all that a case file holds."""

    _shorthands: ClassVar[tuple[str, ...]] = ("format_version",)

    protocol: Steps = ()
    solver: Solver = Field(default_factory=Solver)
    output: Output = Field(default_factory=Output)
    experiment: Experiments = Field(default=(), kw_only=True)
    fit: FitSettings | None = Field(default=None, kw_only=True)

    @property
    def cell(self) -> Cell:
        """The cell alone, without the protocol and the settings."""
        return Cell(**{name: getattr(self, name) for name in Cell.model_fields})

    @classmethod
    def of(
        cls,
        cell: Cell,
        protocol: Step | Iterable[Step],
        solver: Solver | None = None,
        output: Output | None = None,
    ) -> Self:
        """The case that runs one step, or a list of them, on `cell`."""
        if not isinstance(cell, Cell):
            raise InputError(
                f"cell: {shown(cell)} is not a Cell. Give Cell(electrolyte, geometry)."
            )
        settings = {"solver": solver, "output": output}
        given = {name: value for name, value in settings.items() if value is not None}
        return cls._checked({**dict(cell), "protocol": protocol, **given})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a case file. The files that it names are taken from its folder."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"{shown(path)} is not a file name. Give the path of a case file.")
        file = Path(os.path.expanduser(path))
        tables = read_tables(file)
        try:
            return cls._checked(tables, folder=file.absolute().parent)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The case from the tables of a case file, or from `to_dict`. Bare numbers are SI."""
        return cls._checked(data)

    def to_dict(self) -> dict[str, Any]:
        """The keys with their SI values, fit for JSON. Waveforms bring their points along.

        A value that could be a total, per area or per mass is text with its unit: "3.0 A".
        """
        return {"format_version": limits.FORMAT_VERSION, **_plain(self)}

    def replace(self, changes: Mapping[str, object]) -> Self:
        """A copy with keys changed together, such as `{"protocol[0].scan_rate": "1 V/s"}`."""
        return self._checked(edited(self, changes))

    @model_validator(mode="before")
    @classmethod
    def _check_version(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or "format_version" not in data:
            return data
        tables = dict(data)
        version = tables.pop("format_version")
        if type(version) is not int or version < 1:
            cause = f"{shown(version)} is not a version. Write {limits.FORMAT_VERSION}."
            raise KeyProblem(cause, "format_version")
        if version > limits.FORMAT_VERSION:
            raise KeyProblem(
                f"{shown(version)} is newer than this edl_fem, which reads version "
                f"{limits.FORMAT_VERSION}. Upgrade edl_fem.",
                "format_version",
            )
        return tables

    @model_validator(mode="before")
    @classmethod
    def _allow_only_experiments(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or data.get("experiment") is None:
            return data
        steps = data.get("protocol")
        if steps is None or (isinstance(steps, list | tuple) and not steps):
            return {key: value for key, value in data.items() if key != "protocol"}
        return data

    @model_validator(mode="after")
    def _check_protocol(self) -> Self:
        if not self.protocol and not self.experiment:
            raise KeyProblem("is missing. Add at least one step.", "protocol")
        check_workload(self.protocol, self.solver, self.output)
        return self


def read_tables(file: Path) -> dict[str, Any]:
    text = read_text(file, limits.MAX_CASE_BYTES)
    try:
        return parse_toml(text)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _plain(node: Any) -> Any:
    if isinstance(node, Model):
        return {key: _plain(value) for key, value in node if node._is_listed(key)}
    if isinstance(node, Mapping):
        return {key: _plain(value) for key, value in node.items()}
    if isinstance(node, tuple):
        return [_plain(item) for item in node]
    if isinstance(node, Measurement):
        return str(node.path)
    if isinstance(node, Amount):
        return node.text
    if isinstance(node, float):
        return float(node)
    return str(node) if isinstance(node, Path) else node
