"""Turn validation failures into messages that name the key, the cause and the fix."""

from __future__ import annotations

import difflib
import reprlib
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from edl_fem.errors import InputError

if TYPE_CHECKING:
    from pydantic import ValidationError
    from pydantic_core import ErrorDetails

_MOST_SHOWN = 8
_brief = reprlib.Repr(maxstring=60, maxother=60, maxlong=24, maxlevel=2)


class KeyProblem(InputError):
    """A fault in `keys`, a path below the table that is being checked."""

    def __init__(self, cause: str, *keys: str | int) -> None:
        super().__init__(cause)
        self.keys = keys


def shown(value: object) -> str:
    """The user's value, short enough for a message."""
    try:
        return _brief.repr(value)
    except ValueError:  # Python will not print an integer of thousands of digits
        return "a huge number"


def key_path(keys: Sequence[str | int]) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Advice for a word that is not among `choices`."""
    known = list(choices)
    typed = str(word)[:60].lower()
    nearest = difflib.get_close_matches(typed, known, n=1, cutoff=0.7)
    nearest = nearest or [name for name in known if len(typed) > 2 and typed in name]
    listing = f"Choose from: {', '.join(known)}."
    return f"Did you mean '{nearest[0]}'? {listing}" if nearest else listing


def explain(error: ValidationError, root: str = "") -> InputError:
    lines = [_line(detail, root) for detail in error.errors(include_url=False)[:_MOST_SHOWN]]
    if error.error_count() > _MOST_SHOWN:
        lines.append(f"... and {error.error_count() - _MOST_SHOWN} more.")
    return InputError("\n".join(lines))


def _line(detail: ErrorDetails, root: str) -> str:
    raised = detail.get("ctx", {}).get("error")
    path = key_path([root, *detail["loc"], *getattr(raised, "keys", ())])
    cause = str(raised) if raised is not None else _cause(detail)
    return f"{path}: {cause}" if path else cause


def _cause(detail: ErrorDetails) -> str:
    value = detail["input"]
    match detail["type"]:
        case "missing":
            return "is missing. Add this key."
        case "literal_error":
            choices = detail["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f"{shown(value)} is not known. {suggestion(value, choices)}"
        case "model_type" | "dict_type":
            kind = detail.get("ctx", {}).get("class_name", "dict")
            return f"{shown(value)} is not a table. Give a table of keys ({kind} in Python)."
        case "tuple_type":
            return (
                f"{shown(value)} is not a list. Put the items in [ ]; "
                "in a case file, head each table of a list with [[double brackets]]."
            )
    return f"{shown(value)} cannot be used. {detail['msg']}."
