"""Read Gmsh's MSH formats 2.2 and 4.1, as text or binary.

meshio keeps only the first group of each entity, and fails when some elements have no group.
Gmsh's own reader needs graphics libraries, and runs a script that is given in place of a mesh.
"""

from __future__ import annotations

import codecs
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edl_fem.errors import InputError

MAX_BYTES = 200_000_000

# For each shape: its dimension, its corners in tensor order, and {element type: nodes}.
_SHAPES = {
    "point": (0, [0], {15: 1}),
    "line": (1, [0, 1], {1: 2, 8: 3, 26: 4, 27: 5, 28: 6}),
    "triangle": (2, [0, 1, 2], {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21}),
    "quadrilateral": (2, [0, 1, 3, 2], {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12}),
    "tetrahedron": (3, [0, 1, 2, 3], {4: 4, 11: 10, 29: 20, 30: 35, 31: 56}),
    "hexahedron": (3, [0, 1, 3, 2, 4, 5, 7, 6], {5: 8, 12: 27, 17: 20, 92: 64, 93: 125}),
    "prism": (3, [0, 1, 2, 3, 4, 5], {6: 6, 13: 18, 18: 15}),
    "pyramid": (3, [0, 1, 3, 2, 4], {7: 5, 14: 14, 19: 13}),
}
_TYPES = {
    number: (shape, nodes)
    for shape, (_, _, types) in _SHAPES.items()
    for number, nodes in types.items()
}


@dataclass(frozen=True)
class Block:
    """Elements of one shape that are in the same physical groups, as rows of corner points."""

    shape: str
    dimension: int
    groups: frozenset[int]
    corners: np.ndarray
    is_curved: bool


@dataclass(frozen=True)
class Msh:
    """`names` maps a group's dimension and number to its name."""

    points: np.ndarray
    blocks: list[Block]
    names: dict[tuple[int, int], str]


type _Elements = list[tuple[int, frozenset[int], np.ndarray]]


class _Unsupported(Exception):
    """A sound file of a kind that is not read. The message completes "the file ..."."""


class _Section:
    """The numbers of one section, taken in order."""

    def __init__(self, body: bytes, is_binary: bool) -> None:
        self.body, self.is_binary, self.position = body, is_binary, 0
        self.numbers = np.array([] if is_binary else body.split(), dtype=float)

    def take(self, dtype: str, count: int) -> np.ndarray:
        count = int(count)
        if count < 0:
            raise ValueError("a negative count")
        if self.is_binary:
            values = np.frombuffer(self.body, dtype, count, self.position)
            self.position += values.nbytes
        else:
            values = self.numbers[self.position : self.position + count]
            self.position += count
            if len(values) < count:
                raise ValueError("a section ends early")
        return values.astype(float if dtype == "<f8" else np.int64)

    def sizes(self, count: int) -> np.ndarray:
        return self.take("<u8", count)

    def integers(self, count: int) -> np.ndarray:
        return self.take("<i4", count)

    def reals(self, count: int) -> np.ndarray:
        return self.take("<f8", count)


def read_msh(path: Path) -> Msh:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise _Unsupported(f"is larger than the limit of {MAX_BYTES // 10**6} MB")
        with np.errstate(invalid="raise"):
            return _parse(path.read_bytes())
    except OSError as error:
        raise InputError(f"geometry.file: cannot read {path}: {error.strerror}.") from None
    except _Unsupported as error:
        problem = str(error)
    except (ValueError, IndexError, OverflowError, FloatingPointError) as error:
        problem = f"is damaged or cut short ({str(error)[:80]})"
    raise InputError(
        f"geometry.file: {path.name} {problem}. Save it from Gmsh as one unpartitioned mesh in "
        "format 2.2 or 4.1, for example with `gmsh -3 model.geo -format msh41`."
    )


def _parse(data: bytes) -> Msh:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16").encode()
    header = re.search(rb"\$MeshFormat\s+(\d[\d.]*)\s+([01])\s+(\d+)", data)
    if header is None:
        raise _Unsupported("is not a Gmsh mesh: it has no $MeshFormat section")
    version, is_binary = header[1].decode(), header[2] == b"1"
    if version != "4.1" and version.split(".")[0] != "2":
        raise _Unsupported(f"is in format {version}")
    if not is_binary:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    elif header[3] != b"8" or not data[header.end() :].lstrip(b"\r\n").startswith(b"\1\0\0\0"):
        raise _Unsupported("is binary from a 32-bit or big-endian machine, so it must be text")
    if b"$PartitionedEntities" in data:
        raise _Unsupported("is partitioned")

    def body(name: str, required: bool = True) -> bytes:
        start = re.search(rb"\$%b[ \t\r]*\n" % name.encode(), data)
        if start is None and not required:
            return b""
        end = data.find(b"$End" + name.encode(), start.end()) if start else -1
        if start is None or end < 0:
            raise ValueError(f"no complete ${name} section")
        return data[start.end() : end]

    if version == "4.1":
        entities = body("Entities", required=False)
        groups = _entity_groups(_Section(entities, is_binary)) if entities else {}
        numbers, points = _nodes_41(_Section(body("Nodes"), is_binary))
        elements = _elements_41(_Section(body("Elements"), is_binary), groups)
    else:
        numbers, points = _nodes_22(body("Nodes"), is_binary)
        elements = _elements_22(body("Elements"), is_binary)
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a number")
    return Msh(points, _blocks(elements, numbers), _names(body("PhysicalNames", required=False)))


def _names(body: bytes) -> dict[tuple[int, int], str]:
    try:
        text = body.decode()
    except UnicodeDecodeError:
        text = body.decode("cp1252", errors="replace")
    lines = re.findall(r'^\s*(\d)[ \t]+(\d+)[ \t]+["“]?(.*?)["”]?\s*$', text, flags=re.MULTILINE)
    return {(int(dimension), int(number)): name for dimension, number, name in lines}


def _node_count(element_type: int) -> int:
    if element_type not in _TYPES:
        raise _Unsupported(f"has elements of Gmsh type {element_type}; mesh it at order 1")
    return _TYPES[element_type][1]


def _blocks(elements: _Elements, numbers: np.ndarray) -> list[Block]:
    order = np.argsort(numbers)
    ascending = numbers[order]
    blocks = []
    for element_type, groups, nodes in elements:
        shape, node_count = _TYPES[element_type]
        dimension, corners, _ = _SHAPES[shape]
        places = np.searchsorted(ascending, nodes[:, corners]).clip(max=len(order) - 1)
        if (ascending[places] != nodes[:, corners]).any():
            raise ValueError("an element uses a node that is not listed")
        if len(nodes):
            blocks.append(Block(shape, dimension, groups, order[places], node_count > len(corners)))
    return blocks


def _entity_groups(section: _Section) -> dict[tuple[int, int], frozenset[int]]:
    groups = {}
    for dimension, count in enumerate(section.sizes(4)):
        for _ in range(count):
            entity = int(section.integers(1)[0])
            section.reals(6 if dimension else 3)
            # A negative group number only reverses the entity.
            members = np.abs(section.integers(section.sizes(1)[0]))
            groups[dimension, entity] = frozenset(members.tolist())
            if dimension:
                section.integers(section.sizes(1)[0])
    return groups


def _nodes_41(section: _Section) -> tuple[np.ndarray, np.ndarray]:
    numbers, points = [], []
    for _ in range(section.sizes(4)[0]):
        dimension, _, is_parametric = section.integers(3)
        count = section.sizes(1)[0]
        width = 3 + dimension * is_parametric
        numbers.append(section.sizes(count))
        points.append(section.reals(count * width).reshape(count, width)[:, :3])
    return np.concatenate(numbers), np.concatenate(points)


def _elements_41(section: _Section, groups: dict[tuple[int, int], frozenset[int]]) -> _Elements:
    elements = []
    for _ in range(section.sizes(4)[0]):
        dimension, entity, element_type = section.integers(3).tolist()
        count, width = section.sizes(1)[0], 1 + _node_count(element_type)
        nodes = section.sizes(count * width).reshape(count, width)[:, 1:]
        elements.append((element_type, groups.get((dimension, entity), frozenset()), nodes))
    return elements


def _nodes_22(body: bytes, is_binary: bool) -> tuple[np.ndarray, np.ndarray]:
    count, rest = body.lstrip().split(b"\n", 1)
    if is_binary:
        records = np.frombuffer(rest, [("number", "<i4"), ("point", "<f8", 3)], int(count))
        return records["number"], records["point"]
    table = np.array(rest.split(), dtype=float).reshape(int(count), 4)
    return table[:, 0].astype(np.int64), table[:, 1:]


def _elements_22(body: bytes, is_binary: bool) -> _Elements:
    count, rest = body.lstrip().split(b"\n", 1)
    if is_binary:
        values = np.frombuffer(rest, "<i4", len(rest) // 4).tolist()
    else:
        values = list(map(int, rest.split()))
    rows = defaultdict(list)
    position = left_in_run = 0
    for _ in range(int(count)):
        # Text gives the type and the number of tags for each element, binary once for a run.
        if not is_binary:
            element_type, tag_count = values[position + 1 : position + 3]
            position += 2
        elif not left_in_run:
            element_type, left_in_run, tag_count = values[position : position + 3]
            position += 3
        if tag_count < 0:
            raise ValueError("a negative count")
        left_in_run -= 1
        group = abs(values[position + 1]) if tag_count else 0
        start = position + 1 + tag_count
        position = start + _node_count(element_type)
        rows[element_type, group].append(values[start:position])
    if position != len(values):
        raise ValueError("the elements do not match their count")
    return [
        (element_type, frozenset({group} - {0}), np.array(nodes))
        for (element_type, group), nodes in rows.items()
    ]
