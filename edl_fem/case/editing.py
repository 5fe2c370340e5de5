"""Change keys of a case by their paths."""

import re
from collections.abc import Mapping
from typing import Any

from edl_fem.case.analyses import SpreadFrequencies
from edl_fem.case.base import Model
from edl_fem.case.cell import GEOMETRIES
from edl_fem.case.limits import MAX_KEY_PARTS
from edl_fem.case.protocol import STEPS
from edl_fem.errors import InputError
from edl_fem.parsing.messages import key_path, shown, suggestion

_Keys = tuple[str | int, ...]
_Changes = list[tuple[list[str], object]]


def edited(model: Model | Mapping[str, Any], changes: Mapping[str, object]) -> Any:
    """The model as a table with the changes made, ready to be validated as a whole."""
    if not isinstance(changes, Mapping):
        raise InputError(f'{shown(changes)} is not a dict. Write {{"geometry.gap": "1 um"}}.')
    return _edit(model, [(split_key(path), value) for path, value in changes.items()], ())


def split_key(path: object) -> list[str]:
    keys = re.sub(r"\[([^\[\]]*)\](?=$|[.\[])", r".\1", str(path).strip()).split(".")
    if not all(keys):
        raise InputError(f"{shown(path)} is not a key. Write one like protocol[0].scan_rate.")
    if len(keys) > MAX_KEY_PARTS:
        raise InputError(
            f"{shown(path)} has {len(keys):,} parts, above the limit of {MAX_KEY_PARTS}. "
            "Use fewer levels."
        )
    return keys


def _edit(node: Any, changes: _Changes, where: _Keys) -> Any:
    below: dict[str, _Changes] = {}
    for keys, value in changes:
        if keys:
            below.setdefault(keys[0], []).append((keys[1:], value))
        else:
            node = value
    if not below:
        return node
    if isinstance(node, SpreadFrequencies) and not any(key[-1].isdecimal() for key in below):
        node = node.source
    if isinstance(node, tuple | list):
        items = list(node)
        for key, inner in below.items():
            index = index_of(node, key, where)
            items[index] = _edit(items[index], inner, (*where, index))
        return items
    table = _table(node, below, where)
    for key, inner in below.items():
        if key not in table and isinstance(node, Model) and any(keys for keys, _ in inner):
            raise InputError(f"{key_path([*where, key])}: unknown key. {suggestion(key, table)}")
        table[key] = _edit(table.get(key), inner, (*where, key))
    return table


def _table(node: Any, below: dict[str, _Changes], where: _Keys) -> dict[str, Any]:
    if node is None:
        return {}
    if not isinstance(node, Model | Mapping):
        raise InputError(f"{key_path(where)}: has no keys inside it. Set this key itself.")
    table = node._kept(below) if isinstance(node, Model) else dict(node)
    # Another kind of geometry or step keeps the keys that it shares with the old one.
    for tag, classes in (("kind", GEOMETRIES), ("step", STEPS)):
        if tag in table and tag in below and (new := classes.get(str(below[tag][-1][1]))):
            return {key: value for key, value in table.items() if key in new.model_fields}
    return table


def index_of(items: tuple[Any, ...] | list[Any], key: str, where: _Keys) -> int:
    if re.fullmatch(r"-?[0-9]{1,9}", key) and -len(items) <= int(key) < len(items):
        return int(key) % len(items)
    names = [
        item.get("name") if isinstance(item, Mapping) else getattr(item, "name", None)
        for item in items
    ]
    if key in names:
        return names.index(key)
    advice = f"Give a position from 0 to {len(items) - 1}" if items else "Set the whole list"
    if any(names):
        advice += f", or a name: {', '.join(map(str, names))}"
    raise InputError(f"{key_path(where)}: has no item {shown(key)}. {advice}.")
