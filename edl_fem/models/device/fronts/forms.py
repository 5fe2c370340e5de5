"""The device's forms on a mesh that moves within each electrode.

Two more unknowns follow the device's own: the logarithm of how far the mesh is stretched, and a
pressure that pushes it along. No choice of either changes the equations that are solved.
"""

from __future__ import annotations

import math
from operator import mul
from typing import TYPE_CHECKING, Any

import ufl
from ufl.algorithms import expand_derivatives

from edl_fem.models.device.forms import DeviceForms
from edl_fem.models.device.fronts.grading import OWN_COLUMNS

if TYPE_CHECKING:
    from collections.abc import Iterator

    from edl_fem.physics.parameters import Value

# A span is four nodes of the default mesh. Over one, these changes draw as many nodes as its
# length does: in the logarithm of the voids' densities, and in kT of what fills the pores.
_SALT_STEP, _CHARGE_STEP = 0.12, 1.2
_CHARGE_ONSET = 5.0  # in kT: the ions that the pores repel draw no nodes
_TRACE = 1e-3  # of all the ions at a place
_STIFFNESS = 12.0  # against a change in size from one cell to the next
_RIPPLE_DAMPING = 7.2
_STILL = 1e-12  # a slope of the pressure that keeps the speed smooth at rest


class MovingForms(DeviceForms):
    """`motion` holds the mesh's speed per pressure over a span in each electrode, the cells in a
    span, and the enrichment with which a vanished species still moves."""

    own_columns = OWN_COLUMNS

    def __init__(self, coordinates: Any, degree: int, ions: int, branches: int) -> None:
        super().__init__(coordinates, degree, ions, branches)
        self.pointwise = False  # ripples are a higher derivative than it knows
        self.motion = ufl.Constant(self.mesh, (4,))
        *mobilities, self._span, self._least = self.motion
        self._mobility = sum(map(mul, mobilities, self._inside))
        *_, self._log_stretch, self._pressure = self.unknowns
        # The other way round, the factorisation would lose digits.
        *_, self._spacing_test, self._volume_test = self.test
        self._moves, self._size = sum(self._inside), ufl.CellDiameter(self.mesh)
        self._stretch = ufl.exp(self._moves * self._log_stretch)

    def storage(self) -> ufl.Form:
        return self._stretched(super().storage()) + (self._stretch - 1) * self._filling() * self.dx

    def transport(self) -> ufl.Form:
        """With what the moving cells sweep up."""
        held = ufl.Form((super().storage() + self._filling() * self.dx).integrals_by_type("cell"))
        slope, mobility = self._along(self._pressure), self._mobility
        swept = ufl.replace(held, {self.test: mobility * slope * self.test.dx(0)})
        speed = mobility * ufl.sqrt(slope**2 + _STILL**2)
        form = self._stretched(super().transport()) + swept + self._damping(held, speed)
        return form + self._upwinding(held, speed) if self._ions > 2 else form

    def constraint(self) -> ufl.Form:
        """The mesh moves toward a higher pressure, until that is the same everywhere.

        It thus descends an energy, and cannot ring: the sum of the squares of each span's length,
        of its steepness, and of the change in the stretch's logarithm.
        """
        slope, v = self._along(self._log_stretch), self._spacing_test
        pressure = self._stretch**2 - 1 + self._steepness() + _STIFFNESS * slope**2
        defect = (pressure - self._pressure) * v + 2 * _STIFFNESS * slope * self._along(v)
        return super().constraint() + self._moves * defect / self._size * self.dx

    def charge(self) -> ufl.Form:
        return self._stretched(super().charge())

    def totals(self) -> ufl.Form:
        return self._stretched(super().totals())

    def _filling(self) -> Value:
        """What a volume holds at the start, which the device's storage leaves out."""
        ions = zip(self._materials.given.ions, self._ion_tests, strict=True)
        return self._volume_test + self._material.liquid * sum(ion.density * v for ion, v in ions)

    def shares(self) -> ufl.Form:
        """Also each node's share of the volume, in the last column."""
        return super().shares() + self._volume_test * self.dx

    def _steepness(self) -> Value:
        """Only of what is stored, so that a jump in voltage leaves the mesh as it is."""
        mus, squares = self._layer.voids.mus, 0
        for mu, (drawn, attracted, plenty) in zip(mus, self._in_pores(), strict=True):
            present = ufl.exp(mu) / (ufl.exp(mu) + self._least) / len(mus)
            squares += present * (self._along(mu) / _SALT_STEP) ** 2
            squares += (attracted * plenty * self._along(drawn) / _CHARGE_STEP) ** 2
        return squares

    def _in_pores(self) -> Iterator[tuple[Value, Value, Value]]:
        """For each species: the potential that draws it in, whether that does, and whether it is
        more than a trace among the others."""
        layer, ions, liquid = self._layer, self._materials.given.ions, self._material.liquid
        amounts = [more + liquid * ion.density for more, ion in zip(layer.ions, ions, strict=True)]
        for ion, mu, amount in zip(ions, layer.voids.mus, amounts, strict=True):
            drawn = mu - ion.charge * (layer.solid_potential - layer.potential)
            plenty = amount**2 / (amount**2 + (_TRACE * sum(amounts)) ** 2) if len(ions) > 2 else 1
            yield drawn, (1 + ufl.tanh(drawn / _CHARGE_ONSET)) / 2, plenty

    def _upwinding(self, held: ufl.Form, speed: Value) -> ufl.Form:
        """Where one species has all but replaced another in the pores, the other's tail is not
        resolved. Swept by central differences, it would go negative."""
        direction: list[Value] = [0] * len(self.unknowns)
        for k, (drawn, attracted, plenty) in enumerate(self._in_pores(), start=1):
            direction[k] = attracted * (1 - plenty) * drawn.dx(0)
        slopes = ufl.derivative(held, self.unknowns, ufl.as_vector(direction))
        weight = speed * self._size / self.element.degree
        return ufl.replace(expand_derivatives(slopes), {self.test: weight * self.test.dx(0)})

    def _damping(self, held: ufl.Form, speed: Value) -> ufl.Form:
        """Nothing diffuses in empty voids or in a creep branch, so a mesh that slides over them
        would gather ripples. This damps the highest degree of each cell alone."""
        degree = self.element.degree

        def ripple(values: Value) -> Value:
            for _ in range(degree):
                values = self._size * values.dx(0)
            return values / math.perm(2 * degree, degree)

        ripples = expand_derivatives(ufl.derivative(held, self.unknowns, ripple(self.unknowns)))
        weight = _RIPPLE_DAMPING * (degree - 1) * speed / self._size
        return ufl.replace(ripples, {self.test: weight * ripple(self.test)})

    def _along(self, value: Value) -> Value:
        """Its change over a span."""
        return self._span * self._size * value.dx(0)

    def _stretched(self, form: ufl.Form) -> ufl.Form:
        slopes = {ufl.grad(f): ufl.grad(f) / self._stretch for f in (self.unknowns, self.test)}
        form = ufl.replace(expand_derivatives(form), slopes)
        cells = [
            i.reconstruct(self._stretch * i.integrand()) for i in form.integrals_by_type("cell")
        ]
        return ufl.Form([*cells, *form.integrals_by_type("exterior_facet")])
