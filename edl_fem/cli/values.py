"""The `key=value` arguments of `--set` and `sweep`."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable

from edl_fem.errors import InputError


def settings(arguments: Iterable[str]) -> dict[str, object]:
    pairs = _pairs(arguments, "geometry.gap=1um")
    return {key: _value(key, text) for key, text in pairs.items()}


def swept_values(arguments: Iterable[str]) -> dict[str, list[object]]:
    example = "geometry.gap=1um,2um,5um"
    if not (pairs := _pairs(arguments, example)):
        raise InputError(f"There is nothing to sweep. Name a key and its values: {example}")
    return {key: _values(key, text) for key, text in pairs.items()}


def _pairs(arguments: Iterable[str], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for argument in arguments:
        key, _, text = (part.strip() for part in argument.partition("="))
        if not key or not text:
            raise InputError(
                f"{argument!r} is not key=value. Write {example}, all in quotes if it has a space."
            )
        if key in pairs:
            raise InputError(f"{key}: is given twice. Give it once.")
        pairs[key] = text
    return pairs


def _values(key: str, text: str) -> list[object]:
    if text.startswith("["):
        return list(_toml(key, text))  # type: ignore[call-overload]
    if found := re.search(r"(?:^|,)\s*([-+]?\d+,\d+\s*[^\d\s,.eE][^,]*)", text):
        raise InputError(
            f"{key}: {found[1]!r} may have a decimal comma. Write a decimal point, or give each "
            "value its unit."
        )
    return [_value(key, item.strip()) for item in text.split(",") if item.strip()]


def _value(key: str, text: str) -> object:
    """Numbers stay text, so that a bare concentration or temperature is queried as in a file."""
    return _toml(key, text) if text in ("true", "false") or text[0] in "[{\"'" else text


def _toml(key: str, text: str) -> object:
    from edl_fem.case.toml_text import refuse_deep_keys

    try:
        refuse_deep_keys(text)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        raise InputError(
            f'{key}: {text[:60]!r} is not valid TOML. Write a list as ["1 ms", "2 ms"].'
        ) from None
