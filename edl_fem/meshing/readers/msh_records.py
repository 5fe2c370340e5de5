"""MSH formats 1, 2 and 3, which have one record for each node and each element.

Formats 1 and 2 repeat an element for each physical group that it is in.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from edl_fem.meshing.readers.msh_sections import (
    ONE_PARTITION,
    Elements,
    EntityGroups,
    Section,
    Sections,
    Unsupported,
    as_groups,
    shape_and_nodes,
)

# An element's type, its tags (physical group, entity, partitions), and its nodes.
type _Record = tuple[int, list[int], list[int]]

# With Mesh.PartitionOldStyleMsh2 = 0, each group is replaced by its share of each partition.
_SHARE_OF_GROUP = re.compile(r"_part\{([\d,]+)\}_physical\{(\d+)\}_dim\{\d\}")


def read_records(
    file: Sections, version: float, names: dict[tuple[int, int], str], stem: str
) -> tuple[np.ndarray, np.ndarray, Elements]:
    """The nodes' numbers, their coordinates, and the elements. `stem` is the file's name."""
    records = list(_records(file, version))
    parts = {tags[3] for _, tags, _ in records if len(tags) > 3}
    if len(parts) == 1 and stem.endswith(f"_{parts.pop()}"):
        raise Unsupported(ONE_PARTITION)

    # Mesh.SaveAll writes no element's group, which only a list of entities can then give.
    is_tagged = any(tags and tags[0] for _, tags, _ in records)
    of_entity = _entities(file.body("Entities")) if file.has("Entities") and not is_tagged else {}
    rows = defaultdict(list)
    for element_type, tags, nodes in records:
        group, entity = (*tags, 0, 0)[:2]
        rows[element_type, entity if of_entity else abs(group)].append(nodes)

    elements = []
    for (element_type, label), members in rows.items():
        key = (shape_and_nodes(element_type)[0].dimension, label)
        if share := _SHARE_OF_GROUP.fullmatch("" if of_entity else names.get(key, "")):
            label = 0 if "," in share[1] else int(share[2])
        groups = of_entity.get(key, frozenset()) if of_entity else frozenset({label} - {0})
        elements.append((element_type, groups, np.array(members)))
    return (*_nodes(file, version), elements)


def _counted(file: Sections, name: str) -> tuple[int, bytes]:
    """The count is text, also in a binary file."""
    count, rest = file.body(name).lstrip().split(b"\n", 1)
    return int(count), rest


def _nodes(file: Sections, version: float) -> tuple[np.ndarray, np.ndarray]:
    is_parametric = file.has("ParametricNodes")
    name = "NOD" if version < 2 else "ParametricNodes" if is_parametric else "Nodes"
    count, body = _counted(file, name)
    if is_parametric or version >= 3 or (version < 2 and len(body.split()) > 4 * count):
        return _nodes_of_entities(Section(body, file.is_binary), count, version)
    if file.is_binary:
        records = np.frombuffer(body, [("number", "<i4"), ("point", "<f8", 3)], count)
        return records["number"], records["point"]
    table = np.array(body.split(), dtype=float).reshape(count, 4)
    return table[:, 0].astype(np.int64), table[:, 1:]


def _nodes_of_entities(
    section: Section, count: int, version: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each is followed by its parameters on a curve or surface, and in format 3 by 0 0 0 inside."""
    numbers, points = [], []
    for _ in range(count):
        numbers.append(section.integers(1)[0])
        points.append(section.reals(3))
        if version < 3:
            dimension = section.integers(2)[0]
        else:
            dimension = section.integers(1)[0] and section.integers(1)[0]
        if dimension < 3:
            section.reals(dimension)
        elif version >= 3:
            section.integers(3)
    return np.array(numbers), np.array(points)


def _records(file: Sections, version: float) -> Iterator[_Record]:
    count, body = _counted(file, "ELM" if version < 2 else "Elements")
    if file.is_binary:
        values = np.frombuffer(body, "<i4", len(body) // 4).tolist()
    else:
        values = list(map(int, body.split()))
    position = left_in_run = 0

    def take(size: int) -> list[int]:
        nonlocal position
        if not 0 <= size <= len(values) - position:
            raise ValueError("the elements do not match their count")
        position += size
        return values[position - size : position]

    for _ in range(count):
        if version < 2:
            _, element_type, *tags, size = take(5)
            nodes = take(size)
        elif version >= 3:
            _, element_type, entity, size = take(4)
            nodes = take(shape_and_nodes(element_type)[1])
            tags = [0, entity, *take(size - len(nodes))]
        else:
            # Text gives the type and the number of tags for each element, binary once for a run.
            if not file.is_binary:
                _, element_type, tag_count = take(3)
            else:
                if not left_in_run:
                    element_type, left_in_run, tag_count = take(3)
                left_in_run -= 1
                take(1)
            tags, nodes = take(tag_count), take(shape_and_nodes(element_type)[1])
        yield element_type, tags, nodes
    if position != len(values):
        raise ValueError("the elements do not match their count")


def _entities(body: bytes) -> EntityGroups:
    section, groups = Section(body, is_binary=False), {}
    for dimension, count in enumerate(section.integers(4)):
        for _ in range(count):
            entity = int(section.integers(1)[0])
            if dimension:
                section.integers(section.integers(1)[0])
            groups[dimension, entity] = as_groups(section.integers(section.integers(1)[0]))
    return groups
