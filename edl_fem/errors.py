"""The errors that a caller is expected to catch."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edl_fem.results.result import Result
    from edl_fem.workflow.sweep_result import Sweep


class InputError(ValueError):
    """The input cannot be run. The message names the key, the cause and the fix."""


class SolveError(RuntimeError):
    """The run stopped early. `result` holds what was computed, marked incomplete."""

    result: Result | None = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped the work. `result` holds what was computed, if anything was."""

    result: Result | Sweep | None = None
