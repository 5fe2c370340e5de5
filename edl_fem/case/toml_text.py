"""TOML text as tables, with advice where it is not valid."""

import re
import tomllib
from typing import Any

from edl_fem.case import limits
from edl_fem.errors import InputError
from edl_fem.parsing.messages import shown

# An unclosed string runs to its end, so that no text is scanned twice.
_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?"""
_TOKEN = re.compile(
    r"#[^\n]*+"
    r'|"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    rf"|(?:{_PART})(?:[ \t]*+\.[ \t]*+(?:{_PART})(?P<rest>(?:[ \t]*+\.[ \t]*+(?:{_PART}))*+))?"
)


def parse_toml(text: str) -> dict[str, Any]:
    refuse_deep_keys(text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("is nested too deeply. Use fewer levels.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise InputError(
            f"not valid TOML: {error}, in {shown(line)}. {_fix(error, line)}"
        ) from None


def refuse_deep_keys(text: str) -> None:
    """tomllib's time and memory grow as the square of the number of parts in a dotted key."""
    total = 0
    for token in _TOKEN.finditer(text):
        if not token["rest"]:
            continue
        parts = 2 + len(re.findall(_PART, token["rest"]))
        total += parts
        if parts > limits.MAX_KEY_PARTS:
            raise InputError(
                f"the key {shown(token[0])} has {parts:,} parts, above the limit of "
                f"{limits.MAX_KEY_PARTS}. Use fewer levels."
            )
        if total > limits.MAX_DOTTED_PARTS:
            raise InputError(
                f"its dotted keys have more than {limits.MAX_DOTTED_PARTS:,} parts in all. "
                "Use fewer levels, or a repeat."
            )


def _fix(error: ValueError, line: str) -> str:
    if re.search("twice|overwrite", str(error)):
        return "Give each key and table once; head each step with [[protocol]]."
    if re.search("[“”„‘’]", line):
        return 'Use straight quotes (").'
    if "\\" in line:
        return "Write paths with forward slashes."
    if re.search("[\u00a0\u200b\u202f\ufeff]", line):
        return "Retype the line: it has an invisible character."
    return 'Write key = value, with a decimal point, and with units and words in quotes: "2 um".'
