"""MSH formats 4.0 and 4.1, which list nodes and elements in one block for each entity."""

from __future__ import annotations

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


def read_blocks(file: Sections, version: float) -> tuple[np.ndarray, np.ndarray, Elements]:
    """The nodes' numbers, their coordinates, and the elements."""
    is_41 = version > 4
    groups = _entities(file.numbers("Entities"), is_41) if file.has("Entities") else {}
    blocks = _element_blocks(file.numbers("Elements"), is_41)
    if file.has("PartitionedEntities"):
        blocks = _unpartitioned(file.numbers("PartitionedEntities"), is_41, blocks, groups)
    elements = [(kind, groups.get(entity, frozenset()), nodes) for entity, kind, nodes in blocks]
    return (*_nodes(file.numbers("Nodes"), is_41), elements)


type _Blocks = list[tuple[tuple[int, int], int, np.ndarray]]


def _entities(section: Section, is_41: bool) -> EntityGroups:
    groups = {}
    for dimension, count in enumerate(section.sizes(4)):
        for _ in range(count):
            entity = int(section.integers(1)[0])
            groups[dimension, entity] = _entity_groups(section, dimension, is_41)
    return groups


def _entity_groups(section: Section, dimension: int, is_41: bool) -> frozenset[int]:
    """They stand between an entity's bounding box and its boundary."""
    section.reals(3 if is_41 and not dimension else 6)
    groups = as_groups(section.integers(section.sizes(1)[0]))
    if dimension:
        section.integers(section.sizes(1)[0])
    return groups


def _unpartitioned(section: Section, is_41: bool, blocks: _Blocks, groups: EntityGroups) -> _Blocks:
    """Add the parts' entities to `groups`, and drop ghost cells and the cuts between parts."""
    partitions = section.sizes(1)[0]
    ghosts = section.integers(2 * section.sizes(1)[0])[::2].tolist()
    top = max(dimension for (dimension, _), _, _ in blocks)
    dropped, parts = {(top, ghost) for ghost in ghosts}, {}
    for dimension, count in enumerate(section.sizes(4)):
        for _ in range(count):
            entity, parent_dimension, _ = section.integers(3).tolist()
            parts[dimension, entity] = tuple(section.integers(section.sizes(1)[0]))
            groups[dimension, entity] = _entity_groups(section, dimension, is_41)
            if parent_dimension > dimension:
                dropped.add((dimension, entity))
    kept = [block for block in blocks if block[0] not in dropped]
    present = {parts.get(entity) for entity, _, _ in kept if entity[0] == top}
    if partitions > 1 and len(present) == 1 and None not in present:
        raise Unsupported(ONE_PARTITION)
    return kept


def _block_heading(section: Section, is_41: bool) -> tuple[tuple[int, int], int, int]:
    """The entity, a number that says what kind of row follows, and how many."""
    first, second, kind = section.integers(3).tolist()
    return (first, second) if is_41 else (second, first), kind, int(section.sizes(1)[0])


def _nodes(section: Section, is_41: bool) -> tuple[np.ndarray, np.ndarray]:
    numbers, points = [], []
    for _ in range(section.sizes(4 if is_41 else 2)[0]):
        (dimension, _), is_parametric, count = _block_heading(section, is_41)
        width = 3 + dimension * is_parametric
        if is_41:
            numbers.append(section.sizes(count))
            rows = section.reals(count * width).reshape(count, width)
        else:
            rows = section.reals(count * (1 + width)).reshape(count, 1 + width)
            numbers.append(rows[:, 0].astype(np.int64))
        points.append(rows[:, -width:][:, :3])
    return np.concatenate(numbers), np.concatenate(points)


def _element_blocks(section: Section, is_41: bool) -> _Blocks:
    blocks = []
    for _ in range(section.sizes(4 if is_41 else 2)[0]):
        entity, element_type, count = _block_heading(section, is_41)
        width = 1 + shape_and_nodes(element_type)[1]
        nodes = section.sizes(count * width).reshape(count, width)[:, 1:]
        blocks.append((entity, element_type, nodes))
    return blocks
