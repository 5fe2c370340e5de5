"""The layout that the models' systems share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.models.ions.loops import gas_struct
from edl_fem.parallel import shared_failure
from edl_fem.physics.nodal import NodalGas
from edl_fem.solver.system import System

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

    from edl_fem.physics.parameters import Parameters
    from edl_fem.solver.forms import Forms
    from edl_fem.solver.kernels import Kernels


class IonSystem(System):
    """The columns are φ, each η, τ, and then any of the model's own.

    Their rows are a constraint, each species' balance and that of entropy. Storage is in excess of
    the start. A subclass fills `held`, and sets the attributes that are only declared here.
    """

    amounts: np.ndarray  # the sums of `held` over all nodes
    heat_shares: np.ndarray  # each node's share in the mean temperature
    working_shares: np.ndarray  # and in the working electrode's
    cooled: bool  # whether heat can leave

    def __init__(
        self,
        mesh: Mesh,
        forms: Forms,
        given: Parameters,
        loops: Callable[[int], Kernels],
        boundaries: Mapping[int, np.ndarray],
        regions: Mapping[int, np.ndarray] | None = None,
    ) -> None:
        super().__init__(mesh, forms, boundaries, regions)
        self.gas, self.given = (gas := NodalGas(given)), given
        with shared_failure(self.comm):
            self.loops = loops(len(given.ions))
        self.gas_struct = gas_struct(self.loops, given)
        # Of each species at each node: how much it held at the start, and as of `find_mixtures`.
        self.held = np.zeros((self.shape[0], len(given.ions)))
        self.enrichments = np.ones((len(self.with_ghosts), len(given.ions)))
        self.pressures = np.zeros(len(self.with_ghosts))
        arrays = map(self.loops.at, (self.with_ghosts, self.pressures, self.enrichments))
        self._mixing = self.gas_struct.pointer, *self.with_ghosts.shape, *arrays
        self.thermal = 1 + len(gas.charges)
        self.ions, self.electrolyte = slice(1, self.thermal), slice(self.thermal + 1)
        self.constrained[0] = self.conserved[self.ions] = True
        self.gradient_only[self.electrolyte, self.ions] = True
        # Neutrality ties φ to the η. So the first smooth field moves φ at fixed μ, and its equation
        # is the constraint plus the balance of charge, in which the stored charge cancels.
        self.smooth_fields[self.ions, 0] = gas.charges

    def find_mixtures(self) -> None:
        """Bring `pressures` and `enrichments` up to date."""
        self.loops.call.find_mixtures(*self._mixing)

    def idle_mode(self) -> tuple[np.ndarray, np.ndarray]:
        """An insulated cell can warm without any flux."""
        change, weights = super().idle_mode()
        if not self.cooled:
            change[:, self.thermal], weights[:, self.thermal] = 1, self.heat_shares
            change[:, self.ions] = np.outer(self.unknowns[:, 0], self.gas.charges)
        return change, weights

    def working_warming(self, response: np.ndarray) -> complex:
        """The working electrode's T/T₀ in a small, complex change of the unknowns."""
        weights = self.working_shares * np.exp(self.unknowns[:, self.thermal])
        local = np.array([weights @ response[:, self.thermal]])
        return self.sum(local.view(float)).view(complex)[0]
