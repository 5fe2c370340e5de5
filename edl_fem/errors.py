"""The errors that a caller is expected to catch."""

from typing import Any


class InputError(ValueError):
    """The input cannot be run. The message names the key, the cause and the fix."""


class SolveError(RuntimeError):
    """The run stopped early. `result` holds what was computed, marked incomplete."""

    result: Any = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or a signal stopped the work. `result` holds what was computed, if anything was."""

    result: Any = None
