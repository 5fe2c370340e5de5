"""Say in plain words what the data leave open."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from edl_fem.studies.fit.keys import FreeKey
from edl_fem.studies.fit.linear import Linearised

# A key whose coordinate has a larger error is known to no better than its own size.
_LOOSE = 0.5
_TIED = 0.95


def errors_and_correlation(
    keys: Sequence[FreeKey], x: np.ndarray, linear: Linearised
) -> tuple[np.ndarray, np.ndarray]:
    """An undetermined key has an infinite error, and one on a bound has NaN."""
    # A flat direction has no end to its variance, so it decides the correlations of its keys.
    flat = linear.flat * linear.undetermined[:, None]
    matrix = linear.covariance + 1e12 * flat @ flat.T
    # The step not taken is an error too, and the only one where the data have no noise.
    matrix += np.outer(linear.step, linear.step)
    spread = np.sqrt(np.diag(matrix))
    spread[(linear.on_bound != 0) | (spread == 0)] = np.nan
    errors = spread * [key.slope(at) for key, at in zip(keys, x, strict=True)]
    errors[linear.undetermined] = np.inf
    return errors, np.clip(matrix / np.outer(spread, spread), -1, 1)


def findings(keys: Sequence[FreeKey], x: np.ndarray, linear: Linearised) -> list[str]:
    errors, correlation = errors_and_correlation(keys, x, linear)
    loose = errors > _LOOSE * np.array([key.slope(at) for key, at in zip(keys, x, strict=True)])
    notes = [
        _on_bound(key, side) for key, side in zip(keys, linear.on_bound, strict=True) if side != 0
    ]
    flat = linear.undetermined
    sharing = np.abs(linear.flat @ linear.flat.T) > 0.01
    tied = np.abs(np.nan_to_num(correlation)) > _TIED
    links = (sharing & np.outer(flat, flat)) | tied
    count, groups = connected_components(links)
    for members in (np.flatnonzero(groups == group) for group in range(count)):
        names = _listed([keys[index].name for index in members.tolist()])
        if len(members) == 1 and flat[members[0]]:
            notes.append(
                f"{names} has no effect on these data, so its value is only where it started. "
                "Leave it out of free, or add an experiment that depends on it."
            )
        elif len(members) == 1 and loose[members[0]]:
            notes.append(
                f"The data do not determine {names}: its error is about as large as its value. "
                "Fix it, or add an experiment that depends on it."
            )
        elif loose[members].any():
            notes.append(
                f"The data cannot tell {names} apart: only a combination of them is determined. "
                "Fix one from another measurement, or add a different kind of experiment."
            )
        elif len(members) > 1:
            among = correlation[np.ix_(members, members)][np.triu_indices(len(members), 1)]
            notes.append(
                f"{names} trade off against each other (correlation "
                f"{among[np.argmax(np.abs(among))]:+.3f}). Their errors allow for that."
            )
    return notes


def _on_bound(key: FreeKey, side: int) -> str:
    value = key.low if side < 0 else key.high
    return (
        f"{key.name} sits on its {'lower' if side < 0 else 'upper'} bound, "
        f"{key.shown_in(value).show(value)}: the data would take it further. It has no error, "
        "and the other errors hold it fixed."
    )


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
