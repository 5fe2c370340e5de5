"""Read every version of Gmsh's MSH format, as text or binary.

meshio is not used because it fails on partitioned, parametric and Mesh.SaveAll files, nor Gmsh's
own reader because it needs graphics libraries and runs a script that is given in place of a mesh.
"""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edl_fem.errors import InputError
from edl_fem.meshing.readers.msh_blocks import read_blocks
from edl_fem.meshing.readers.msh_records import read_records
from edl_fem.meshing.readers.msh_sections import Elements, Sections, Unsupported, shape_and_nodes

MAX_BYTES = 200_000_000

_SAVE_AGAIN = "Save it from Gmsh as one file, for example with `gmsh -3 model.geo -format msh41`."


@dataclass(frozen=True)
class Block:
    """Elements of one shape that are in the same physical groups, as rows of corner points.

    An element may be in several blocks, since formats 1 and 2 repeat it for each of its groups.
    """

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
    periodic: bool


def read_msh(path: Path) -> Msh:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"geometry.file: {path.name} is larger than the limit of {MAX_BYTES // 10**6} MB. "
                "Use fewer cells, and save them at order 1."
            )
        with np.errstate(invalid="raise"):
            return _parse(path.read_bytes(), path.stem)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"geometry.file: cannot read {path}: {error.strerror}.") from None
    except Unsupported as error:
        problem = str(error)
    except (ValueError, IndexError, OverflowError, FloatingPointError) as error:
        problem = f"is damaged or cut short ({str(error)[:80]})"
    raise InputError(f"geometry.file: {path.name} {problem}. {_SAVE_AGAIN}")


def _parse(data: bytes, stem: str) -> Msh:
    file, version = _sections(data)
    names = _names(file.body("PhysicalNames")) if file.has("PhysicalNames") else {}
    if version >= 4:
        numbers, points, elements = read_blocks(file, version)
    else:
        numbers, points, elements = read_records(file, version, names, stem)
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a number")
    periodic = file.has("Periodic") and bool(file.body("Periodic").strip(b"0\0 \t\n"))
    return Msh(points, _blocks(elements, numbers), names, periodic)


def _sections(data: bytes) -> tuple[Sections, float]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16").encode()
    header = re.search(rb"\$MeshFormat\s+(\d+(?:\.\d*)?)\s+([01])\s+(\d+)", data)
    if header is None and not re.search(rb"\$NOD\s", data[:1000]):
        raise Unsupported("is not a Gmsh mesh: it has no $MeshFormat section")
    version = float(header[1]) if header else 1.0
    if version > 4.1:
        raise Unsupported(f"is in format {version:g}, and the newest that is read is 4.1")
    if header is None or header[2] == b"0":
        return Sections(data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"), False), version
    if header[3] != b"8" or not data[header.end() :].lstrip(b"\r\n").startswith(b"\1\0\0\0"):
        raise Unsupported("is binary from a 32-bit or big-endian machine, so it must be text")
    if version == 4:
        raise Unsupported("is binary in format 4.0, which Gmsh no longer writes")
    return Sections(data, True), version


def _names(body: bytes) -> dict[tuple[int, int], str]:
    try:
        text = body.decode()
    except UnicodeDecodeError:
        text = body.decode("cp1252", errors="replace")
    lines = re.findall(r'^\s*(\d)[ \t]+(\d+)[ \t]+["“]?(.*?)["”]?\s*$', text, flags=re.MULTILINE)
    return {(int(dimension), int(number)): name for dimension, number, name in lines}


def _blocks(elements: Elements, numbers: np.ndarray) -> list[Block]:
    order = np.argsort(numbers)
    ascending = numbers[order]
    blocks = []
    for element_type, groups, nodes in elements:
        shape, node_count = shape_and_nodes(element_type)
        corners = nodes[:, shape.corners]
        places = np.searchsorted(ascending, corners).clip(max=len(order) - 1)
        if (ascending[places] != corners).any():
            raise ValueError("an element uses a node that is not listed")
        if len(nodes):
            is_curved = node_count > len(shape.corners)
            blocks.append(Block(shape.name, shape.dimension, groups, order[places], is_curved))
    return blocks
