"""Load a case file with some keys changed, even if it is not valid without the changes."""

import os
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

from edl_fem.case.case import Case, read_tables
from edl_fem.case.editing import edited, split_key
from edl_fem.errors import InputError


def load_changed(file: Path, changes: Mapping[str, object]) -> Case:
    """Files that `changes` name are taken from the current folder."""
    try:
        case = Case.load(file)
    except InputError:
        if not changes:
            raise
        case = _mended(Path(os.path.expanduser(file)), changes)
    return case.replace(changes) if changes else case


def _mended(file: Path, changes: Mapping[str, object]) -> Case:
    tables = read_tables(file)
    if any(split_key(key) == ["electrolyte", "preset"] for key in changes):
        tables["electrolyte"] = {}
    written = {
        key: _from_current_folder(split_key(key)[-1], value)
        for key, value in changes.items()
        if not _is_implied(tables, split_key(key))
    }
    try:
        return Case._checked(edited(tables, written), folder=file.absolute().parent)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _is_implied(node: Any, keys: list[str]) -> bool:
    """Whether the key is in a list that the file does not spell out, such as a preset's ions."""
    for key, below in pairwise(keys):
        is_position = key.lstrip("-").isdecimal()
        if isinstance(node, list) and is_position and -len(node) <= int(key) < len(node):
            node = node[int(key)]
        else:
            node = node.get(key) if isinstance(node, Mapping) else None
        if (key == "ions" or below.lstrip("-").isdecimal()) and not isinstance(node, list):
            return True
    return False


def _from_current_folder(key: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _from_current_folder(name, item) for name, item in value.items()}
    if isinstance(value, list):
        return [_from_current_folder(key, item) for item in value]
    is_file = key == "file" and isinstance(value, str) and value.strip()
    return os.path.join(os.getcwd(), os.path.expanduser(value)) if is_file else value
