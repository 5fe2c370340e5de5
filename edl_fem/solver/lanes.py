"""Turn FFCx's kernels, which take one cell, into kernels that take several at once.

Most of a kernel is one long chain of arithmetic, in which a compiler finds nothing to vectorise.
Here every variable becomes a vector with a lane for each cell. No operation changes, so neither
does any digit of the result. A statement that these rules do not cover fails to compile.
"""

from __future__ import annotations

import re
from pathlib import Path

HEADER = Path(__file__).with_name("c") / "lanes.h"
LANES = int(re.findall(r"LANES = (\d+)", HEADER.read_text("utf-8"))[0])

_KERNEL = re.compile(r"(void tabulate_tensor_\w+\([^)]*\)\s*\{)(.*?)(\n\}\n\n(?!\}))", re.DOTALL)
_ARGUMENTS = "A", "w", "c", "coordinate_dofs"
_RULES = [
    (r"//.*", ""),
    (r"(?<!const )\bdouble\b", "lanes"),
    (r"\bint (?=s[pv]_)", "lanes "),  # a sign
    (r"\bbool\b", "mask"),
    (r"\bpow\((\w+), 2\)", r"(\1 * \1)"),
    (r"\b(pow|fmax|fmin|atan2)\(", r"EACH_PAIR(\1, "),
    (r"\b(sqrt|fabs|exp|log|erf|a?(?:sin|cos|tan)h?)\(", r"EACH(\1, "),
    (r"= (\w+) \? (\S+) : (\S+);", r"= PICK(\1, \2, \3);"),
    (r"(?m)^(\s*(?:lanes )?[\w\[\]]+ = )([^{;]+);", r"\1SPREAD(\2);"),
]


def in_lanes(source: str) -> str:
    """The arrays that each kernel takes then hold lanes, though they keep their types."""

    def rewritten(kernel: re.Match[str]) -> str:
        head, body, end = kernel.groups()
        for pattern, replacement in _RULES:
            body = re.sub(pattern, replacement, body)
        for name in _ARGUMENTS:
            head += f"\nlanes *restrict {name}_lanes = (lanes *){name};"
            body = re.sub(rf"\b{name}\[", f"{name}_lanes[", body)
        return head + body + end

    found, count = _KERNEL.subn(rewritten, source)
    if count != source.count("void tabulate_tensor_"):  # it would compile, and be wrong
        raise ValueError("this FFCx lays out its kernels in an unknown way")
    return found
