"""What the MSH formats share: named sections of numbers, and Gmsh's element types."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Unsupported(Exception):
    """A sound file of a kind that is not read. The message completes "the file ..."."""


ONE_PARTITION = "holds only one part of a partitioned mesh (Mesh.PartitionSplitMeshFiles)"


class Shape(NamedTuple):
    """`corners` puts Gmsh's corners in tensor order."""

    name: str
    dimension: int
    corners: tuple[int, ...]


# For each shape, "element type:number of nodes" at every order, complete or not.
_NODE_COUNTS = {
    Shape("point", 0, (0,)): "15:1",
    Shape("line", 1, (0, 1)): "1:2 8:3 26:4 27:5 28:6 62:7 63:8 64:9 65:10 66:11",
    Shape("triangle", 2, (0, 1, 2)): """2:3 9:6 20:9 21:10 22:12 23:15 24:15 25:21 42:28 43:36
        44:45 45:55 46:66 52:18 53:21 54:24 55:27 56:30""",
    Shape("quadrilateral", 2, (0, 1, 3, 2)): """3:4 10:9 16:8 36:16 37:25 38:36 39:12 40:16 41:20
        47:49 48:64 49:81 50:100 51:121 57:24 58:28 59:32 60:36 61:40""",
    Shape("tetrahedron", 3, (0, 1, 2, 3)): """4:4 11:10 29:20 30:35 31:56 32:22 33:28 71:84 72:120
        73:165 74:220 75:286 79:34 80:40 81:46 82:52 83:58 137:16""",
    Shape("hexahedron", 3, (0, 1, 3, 2, 4, 5, 7, 6)): """5:8 12:27 17:20 92:64 93:125 94:216
        95:343 96:512 97:729 98:1000 99:32 100:44 101:56 102:68 103:80 104:92 105:104""",
    Shape("prism", 3, (0, 1, 2, 3, 4, 5)): """6:6 13:18 18:15 90:40 91:75 106:126 107:196 108:288
        109:405 110:550 111:24 112:33 113:42 114:51 115:60 116:69 117:78""",
    Shape("pyramid", 3, (0, 1, 3, 2, 4)): """7:5 14:14 19:13 118:30 119:55 120:91 121:140 122:204
        123:285 124:385 125:21 126:29 127:37 128:45 129:53 130:61 131:69""",
}
_TYPES = {
    int(number): (shape, int(nodes))
    for shape, counts in _NODE_COUNTS.items()
    for number, nodes in (pair.split(":") for pair in counts.split())
}

# An element type, the physical groups, and a row of node numbers for each element.
type Elements = list[tuple[int, frozenset[int], np.ndarray]]
# The physical groups of each entity, by its dimension and number.
type EntityGroups = dict[tuple[int, int], frozenset[int]]


def shape_and_nodes(element_type: int) -> tuple[Shape, int]:
    if element_type not in _TYPES:
        raise Unsupported(
            f"has elements of Gmsh type {element_type}, which is not an ordinary cell"
        )
    return _TYPES[element_type]


class Section:
    """The numbers of one section, taken in order."""

    def __init__(self, body: bytes, is_binary: bool) -> None:
        self._body, self._is_binary, self._position = body, is_binary, 0
        self._numbers = np.array([] if is_binary else body.split(), dtype=float)

    def _take(self, dtype: str, count: int) -> np.ndarray:
        count = int(count)
        if count < 0:
            raise ValueError("a negative count")
        if self._is_binary:
            values = np.frombuffer(self._body, dtype, count, self._position)
            self._position += values.nbytes
        else:
            values = self._numbers[self._position : self._position + count]
            self._position += count
            if len(values) < count:
                raise ValueError("a section ends early")
        return values.astype(float if dtype == "<f8" else np.int64)

    def sizes(self, count: int) -> np.ndarray:
        return self._take("<u8", count)

    def integers(self, count: int) -> np.ndarray:
        return self._take("<i4", count)

    def reals(self, count: int) -> np.ndarray:
        return self._take("<f8", count)


@dataclass(frozen=True)
class Sections:
    data: bytes
    is_binary: bool

    def has(self, name: str) -> bool:
        return self._start(name) is not None

    def body(self, name: str) -> bytes:
        start = self._start(name)
        end = re.compile(rb"\$E(?:nd|ND)%b" % name.encode()).search(self.data, start or 0)
        if start is None or end is None:
            raise ValueError(f"no complete ${name} section")
        return self.data[start : end.start()]

    def numbers(self, name: str) -> Section:
        return Section(self.body(name), self.is_binary)

    def _start(self, name: str) -> int | None:
        heading = re.search(rb"\$%b[ \t\r]*\n" % name.encode(), self.data)
        return heading.end() if heading else None


def as_groups(numbers: np.ndarray) -> frozenset[int]:
    """A negative group number only reverses the entity."""
    return frozenset(np.abs(numbers).tolist())
