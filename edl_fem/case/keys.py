"""Look up a key of a case by its path, as `Case.replace` would find it."""

import math
from typing import Any, get_args

from edl_fem.case.analyses import SpreadFrequencies
from edl_fem.case.base import Model
from edl_fem.case.device import Device, DeviceMesh, given_keys
from edl_fem.case.editing import index_of, split_key
from edl_fem.case.electrolyte import Electrolyte
from edl_fem.case.units import CONCENTRATION, Measure
from edl_fem.errors import InputError
from edl_fem.parsing.messages import key_path, suggestion


def value_at(case: Model, key: str) -> Any:
    """The key's value; None if it, or the table that holds it, is not set."""
    return _find(case, key)[0]


def measure_at(case: Model, key: str) -> Measure | None:
    """The kind of quantity that the key holds, if it holds one."""
    return _first(_find(case, key)[1], lambda item: isinstance(item, Measure))


def _find(case: Model, key: str) -> tuple[Any, list[Any]]:
    """The value, and the annotations of the last field on the way to it."""
    node: Any = case
    types: list[Any] = []
    where: list[str | int] = []
    for part in split_key(key):
        if isinstance(node, SpreadFrequencies) and not part[-1].isdecimal():
            node = node.source
        if isinstance(node, tuple):
            where.append(index := index_of(node, part, tuple(where)))
            node = node[index]
            continue
        where.append(part)
        if isinstance(node, Electrolyte) and part == "concentration":
            node, types = _salt_concentration(node), [CONCENTRATION]
        elif isinstance(node, dict):
            node, types = node.get(part), []
        else:
            table = _first(types, _is_table) if node is None else type(node)
            if not _is_table(table):
                raise InputError(f"{key_path(where[:-1])}: has no keys inside it. Name this key.")
            if (field := table.model_fields.get(part)) is None:
                advice = suggestion(part, table.model_fields)
                raise InputError(f"{key_path(where)}: unknown key. {advice}")
            node, types = _member(node, part), [*field.metadata, field.annotation]
    return node, types


def _member(node: Model | None, name: str) -> Any:
    if isinstance(node, Device | DeviceMesh) and name in ("working", "counter"):
        return given_keys(node, name)
    return None if node is None else getattr(node, name)


def _salt_concentration(electrolyte: Electrolyte) -> float | None:
    charged = [ion for ion in electrolyte.ions if ion.charge]
    if len(charged) != 2:
        return None
    first, second = charged
    return first.concentration * math.gcd(first.charge, second.charge) / abs(second.charge)


def _is_table(item: object) -> bool:
    return isinstance(item, type) and issubclass(item, Model)


def _first(annotations: list[Any], wanted: Any) -> Any:
    pending = list(annotations)
    while pending:
        if wanted(found := pending.pop()):
            return found
        pending += get_args(found)
    return None
