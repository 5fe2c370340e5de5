"""Judge a run by a second one that is ten times more accurate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from edl_fem.case import MeshFile, limits
from edl_fem.errors import InputError
from edl_fem.studies.differences import compared_times, differences
from edl_fem.studies.estimate import estimate

if TYPE_CHECKING:
    from edl_fem.case import Case
    from edl_fem.results.record import Record

_TIGHTER = 10
_TOLERANCES = 10  # that an output may be off by
# These are small differences of large values, and are given only where they hold to this share.
_DIFFERENCES = ("dT_net", "chi", "heat_reversible", "series_resistance", "iec_resistance")
_LEAST_LIMIT_OF_DIFFERENCES = 0.03
_NAMED_MISSES = 4


class Finding(NamedTuple):
    table: str
    output: str
    error: float
    limit: float

    @property
    def missed(self) -> bool:
        return self.error > self.limit

    def __str__(self) -> str:
        if self.output == "rows":
            return f"the two runs have different rows in {self.table}"
        return f"{self.output} in {self.table} is off by {self.error:.1e}"


def check_verifiable(case: Case, tolerance: float) -> None:
    """Refuse now, and not after the first run, a case whose refined run would be refused."""
    if tolerance / _TIGHTER < limits.MIN_TOLERANCE * (1 - 1e-9):
        raise InputError(
            f"solver.tolerance: {tolerance:g} cannot be verified, since the tightest tolerance is "
            f"{limits.MIN_TOLERANCE:g}. Give {_TIGHTER * limits.MIN_TOLERANCE:g} or more."
        )
    try:
        estimate(_refined(case, tolerance, _TIGHTER, []))
    except InputError as error:
        raise InputError(f"The refined run of --verify is not possible. {error}") from None


def refined_case(record: Record, tighter: float = _TIGHTER) -> Case:
    """The run's case, refined, with rows at the times that will be compared."""
    times = compared_times(record.timeseries)
    return _refined(record.case, record.solver["tolerance"], tighter, times)


def findings(record: Record, refined: Record) -> list[Finding]:
    """Every output's error. The first is the worst: the largest share of its limit."""
    limit = _limit(record)
    found = [
        Finding(table, output, error, _limit_of(output, limit))
        for table, errors in differences(record, refined).items()
        for output, error in errors.items()
    ]
    return sorted(found, key=lambda finding: -finding.error / finding.limit)


def add_verification(record: Record, refined: Record) -> None:
    """The errors and the verdict go among the solver's entries, and any miss in a notice."""
    found = findings(record, refined)
    errors: dict[str, dict[str, float]] = {}
    for finding in found:
        errors.setdefault(finding.table, {})[finding.output] = finding.error
    same_mesh = refined.solver["unknowns"] <= record.solver["unknowns"]
    verification: dict[str, Any] = {
        "verdict": _verdict(found, same_mesh),
        "passed": bool(found) and not found[0].missed,
        "worst": found[0]._asdict() if found else None,
        "limit": _limit(record),
        "tolerance": refined.solver["tolerance"],
        "unknowns": refined.solver["unknowns"],
        "errors": errors,
    }
    record.solver["verification"] = verification
    if same_mesh:
        record.notices.append(
            "The verification ran on the same mesh, so it shows only the error of the time "
            "steps. To judge the mesh, run a finer one."
        )
    if misses := [finding for finding in found if finding.missed]:
        record.notices.append(_notice(misses, record.case))


def _limit(record: Record) -> float:
    """Beyond a tenth of its peak an output is wrong, however loose the tolerance."""
    return min(float(f"{_TOLERANCES * record.solver['tolerance']:.12g}"), 0.1)


def _limit_of(output: str, limit: float) -> float:
    return max(limit, _LEAST_LIMIT_OF_DIFFERENCES) if output in _DIFFERENCES else limit


def _verdict(found: list[Finding], same_mesh: bool) -> str:
    if not found:
        return "NOT VERIFIED: the run has no output to compare."
    worst = found[0]
    if worst.output == "rows":
        return f"NOT VERIFIED: {worst}."
    if worst.missed:
        return f"NOT VERIFIED: {worst}, above the limit of {worst.limit:g}."
    verified = "Verified, but for the mesh" if same_mesh else "Verified"
    return f"{verified}: at worst, {worst}, within the limit of {worst.limit:g}."


def _notice(misses: list[Finding], case: Case) -> str:
    named = "; ".join(map(str, misses[:_NAMED_MISSES]))
    if (more := len(misses) - _NAMED_MISSES) > 0:
        named += f"; and {more} more"
    fix = "Shorten solver.time_step" if case.solver.time_step else "Tighten solver.tolerance"
    return f"The verification missed its limit: {named}. {fix}."


def _refined(case: Case, tolerance: float, tighter: float, times: list[float]) -> Case:
    changes: dict[str, object] = {
        "solver.tolerance": max(float(f"{tolerance / tighter:.12g}"), limits.MIN_TOLERANCE),
        "output.times": times,
        "output.interval": None,
    }
    if case.solver.time_step:
        changes["solver.time_step"] = case.solver.time_step / tighter
    if isinstance(case.geometry, MeshFile):
        changes["geometry.refine"] = True
    return case.replace(changes)
