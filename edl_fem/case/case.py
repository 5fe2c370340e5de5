"""A whole simulation request, and its file."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from edl_fem.case import limits
from edl_fem.case.amounts import Amount
from edl_fem.case.base import Model
from edl_fem.case.cell import Cell, CellBase
from edl_fem.case.editing import edited
from edl_fem.case.protocol import Step, Steps
from edl_fem.case.settings import Output, Solver
from edl_fem.case.workload import check_workload
from edl_fem.errors import InputError
from edl_fem.parsing.messages import KeyProblem, shown
from edl_fem.parsing.text import read_text


class Case(CellBase):
    """A cell, the protocol to run on it, and the settings: all that a case file holds."""

    _shorthands: ClassVar[tuple[str, ...]] = ("format_version",)

    protocol: Steps
    solver: Solver = Field(default_factory=Solver)
    output: Output = Field(default_factory=Output)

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
        text = read_text(file, limits.MAX_CASE_BYTES)
        try:
            return cls._checked(_parse_toml(text), folder=file.absolute().parent)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The case from the tables of a case file, or from `to_dict`. Bare numbers are SI."""
        return cls._checked(data)

    def to_dict(self) -> dict[str, Any]:
        """Every key with its SI value, fit for JSON. Waveforms bring their points along."""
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

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        check_workload(self.protocol, self.solver, self.output)
        return self


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("is nested too deeply. Use fewer levels.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise InputError(
            f"not valid TOML: {error}, in {shown(line)}. {_toml_fix(error, line)}"
        ) from None


def _toml_fix(error: ValueError, line: str) -> str:
    if re.search("twice|overwrite", str(error)):
        return "Give each key and table once; head each step with [[protocol]]."
    if re.search("[“”„‘’]", line):
        return 'Use straight quotes (").'
    if "\\" in line:
        return "Write paths with forward slashes."
    if re.search("[\u00a0\u200b\u202f\ufeff]", line):
        return "Retype the line: it has an invisible character."
    return 'Write key = value, with a decimal point, and with units and words in quotes: "2 um".'


def _plain(node: Any) -> Any:
    if isinstance(node, Model | Mapping):
        return {key: _plain(value) for key, value in dict(node).items()}
    if isinstance(node, tuple):
        return [_plain(item) for item in node]
    if isinstance(node, Amount):
        return node.text
    if isinstance(node, float):
        return float(node)
    return str(node) if isinstance(node, Path) else node
