"""A fit linearised about one point: its next step, its errors, and what the data leave open."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.optimize import lsq_linear

from edl_fem.studies.fit.covariance import Series, covariance

# The step of a finite difference, in coordinates where 1 is a factor of e.
DIFFERENCE = 1e-3
# A direction is flat if a unit step along it moves the responses by less than this share of their
# range, or by less than the differences' own error.
_FLAT = 1e-5
_FLAT_SHARE = DIFFERENCE / 5
# The share of a flat direction that a key must have, for it to be undetermined.
_INVOLVED = 0.05


class Linearised:
    """`series` are in shares of each response's range. The sum of squares takes `factors` of them.

    `room` is how far each coordinate may move down and up.
    """

    def __init__(
        self, series: Sequence[Series], factors: np.ndarray, room: tuple[np.ndarray, np.ndarray]
    ) -> None:
        self._series = [
            Series(one.residuals * factor, one.slopes * factor, one.shifted)
            for one, factor in zip(series, factors, strict=True)
        ]
        self._room = room
        self._residuals = np.concatenate([one.residuals.ravel() for one in self._series])
        self._slopes = np.vstack([np.vstack(list(one.slopes)) for one in self._series])
        per_row = [np.vstack(list(one.slopes)) / np.sqrt(one.residuals.size) for one in series]
        self._shares = np.linalg.qr(np.vstack(per_row), mode="r")

    @cached_property
    def _triangle(self) -> np.ndarray:
        """[slopes, −residuals], compressed. Extra rows keep a step off the flat directions."""
        _, flat = self._directions(np.ones(self._slopes.shape[1], bool))
        stiff = 1e-2 * (np.linalg.norm(self._slopes) or 1.0) * flat.T
        system = np.block([[self._slopes, -self._residuals[:, None]], [stiff, 0 * stiff[:, :1]]])
        return np.linalg.qr(system, mode="r") / (np.linalg.norm(self._residuals) or 1.0)

    def _damped(self, damping: float) -> tuple[np.ndarray, np.ndarray]:
        """The best step within the bounds, and the bounds that it ends on."""
        keys = self._slopes.shape[1]
        system = np.vstack([self._triangle, damping * np.eye(keys, keys + 1)])
        found = lsq_linear(system[:, :-1], system[:, -1], self._room, method="bvls")
        return found.x, found.active_mask

    @cached_property
    def _solution(self) -> tuple[np.ndarray, np.ndarray]:
        return self._damped(0.0)

    def step_within(self, radius: float) -> np.ndarray:
        """The least damped step that moves no coordinate by more than `radius`."""
        step, damping = self.step, 1e-3
        while np.abs(step).max() > radius:
            step, damping = self._damped(damping)[0], 1.15 * damping
        return step

    @property
    def step(self) -> np.ndarray:
        """Gauss and Newton's, within the bounds."""
        return self._solution[0]

    @cached_property
    def on_bound(self) -> np.ndarray:
        """−1 or 1 for the keys that the data press against a bound, and 0 for the rest."""
        step, pressed = self._solution
        return np.where(np.abs(step) < 0.02, pressed, 0).astype(int)

    def gain(self, step: np.ndarray) -> float:
        """The share of the sum of squares that `step` would remove."""
        left = self._residuals + self._slopes @ step
        return 1 - float(left @ left) / (float(self._residuals @ self._residuals) or 1.0)

    @property
    def movement(self) -> float:
        """How far the step would move the responses, as a share of their range."""
        return float(np.linalg.norm(self._shares @ self.step))

    @property
    def distance(self) -> float:
        """The length of the step, in standard errors."""
        firm, matrix = self._firm_covariance
        along = firm.T @ self.step
        return float(np.sqrt(abs(along @ np.linalg.pinv(matrix, rcond=1e-15) @ along)))

    @cached_property
    def flat(self) -> np.ndarray:
        """Columns: the directions along which the responses do not change."""
        return self._directions(self.on_bound == 0)[1]

    @cached_property
    def undetermined(self) -> np.ndarray:
        return np.linalg.norm(self.flat, axis=1) > _INVOLVED

    @cached_property
    def covariance(self) -> np.ndarray:
        """It leaves out the flat directions, and holds fixed the keys that are on a bound."""
        firm, matrix = self._firm_covariance
        return firm @ matrix @ firm.T

    @cached_property
    def _firm_covariance(self) -> tuple[np.ndarray, np.ndarray]:
        firm, _ = self._directions(self.on_bound == 0)
        if not firm.size:
            return firm, np.zeros((0, 0))
        turned = [Series(one.residuals, one.slopes @ firm, one.shifted) for one in self._series]
        return firm, covariance(turned)

    def _directions(self, moving: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The firm and the flat directions of the keys that are `moving`, as columns."""
        columns = self._shares[:, moving]
        _, sizes, turned = np.linalg.svd(columns)
        sizes = np.pad(sizes, (0, len(turned) - len(sizes)))
        cancelled = np.linalg.norm(turned * np.linalg.norm(columns, axis=0), axis=1)
        firm = sizes > np.maximum(_FLAT, _FLAT_SHARE * cancelled)
        directions = np.eye(len(moving))[:, moving] @ turned.T
        return directions[:, firm], directions[:, ~firm]
