"""The case device_cycle in PyBaMM: finite volumes across the layers, integrated by SUNDIALS IDA.

It has edl_fem's equations and the same nodes across a pore, specialised to this case: a 1:1 salt
of like ions, a constant Stern capacitance and the `field_work` model. What is conserved (salt,
charge and entropy) is stepped, and the potentials are algebraic. Lengths are in 100 µm.
"""

import os
from collections.abc import Callable

import numpy as np

from edl_fem.constants import AVOGADRO, FARADAY, GAS_CONSTANT, VACUUM_PERMITTIVITY
from edl_fem.models.device.pore_grid import PoreGrid

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"

import pybamm

OUTPUTS = ["voltage_V", "cation_midplane_mol_m3", "dT_mean_K"]
LAYERS = ["negative electrode", "separator", "positive electrode"]  # the first is the working one
EDGES, UNIT = (0.0, 1.0, 1.25, 2.25), 100e-6
KELVIN, SALT = 298.15, 1000.0
VOLT = GAS_CONSTANT * KELVIN / FARADAY
FRACTION = SALT * AVOGADRO * 0.6e-9**3
PERMITTIVITY = 35.7 * VACUUM_PERMITTIVITY
DEBYE = np.sqrt(PERMITTIVITY * VOLT / (2 * FARADAY * SALT))
STERN, WALLS = 0.07 * DEBYE / PERMITTIVITY, 7.5e8 * DEBYE
POROSITY = (0.35, 0.6, 0.35)
DIFFUSION = tuple(porosity / 2 * 7.5e-10 / UNIT**2 for porosity in POROSITY)
SOLID = 50 * VOLT / (2 * FARADAY * SALT * UNIT**2)
CURRENT = 300 / (2 * FARADAY * SALT * UNIT)
CAPACITY = tuple(each / (2 * SALT * GAS_CONSTANT) for each in (2e6, 1.8e6, 2e6))
CONDUCTION = tuple(each / (2 * SALT * GAS_CONSTANT * UNIT**2) for each in (0.5, 0.3, 0.5))
STOPS = np.array([0.0, 20.0, 25.0, 44.0])


def gas(mu, psi):
    """Half the sum and half the difference of the enrichments, and the entropy of mixing."""
    cation, anion = pybamm.exp(mu - psi), pybamm.exp(mu + psi)
    total = 1 - 2 * FRACTION + FRACTION * (cation + anion)
    salt, charge = (cation + anion) / (2 * total), (cation - anion) / (2 * total)
    return salt, charge, pybamm.log(total) / (2 * FRACTION) - mu * salt + psi * charge


def build_model(nodes: int) -> pybamm.BaseModel:
    def layered(name):
        return [pybamm.Variable(f"{name} {layer}", domain=layer) for layer in LAYERS]

    def per_layer(values):
        return pybamm.concatenation(*map(pybamm.PrimaryBroadcast, values, LAYERS))

    def flat(left=0.0):
        return {"left": (left, "Neumann"), "right": (0.0, "Neumann")}

    names = ("mu", "phi", "tau", "salt", "entropy")
    mus, phis, taus, _salts, _entropies = parts = [layered(name) for name in names]
    mu, phi, tau, salt, entropy = (pybamm.concatenation(*each) for each in parts)
    current = CURRENT * (1 - (pybamm.t > 20) - (pybamm.t > 25))
    grid = PoreGrid.of(0.4e-9 / DEBYE, nodes, 0.8)
    model, zero = pybamm.BaseModel(), pybamm.Scalar(0)
    model.boundary_conditions = {each: flat() for each in (mu, phi, tau)}
    model.initial_conditions = dict.fromkeys((mu, phi, tau, salt, entropy), zero)

    present, _, void_entropy = gas(mu, 0)
    mobility, temperature = per_layer(DIFFUSION) * present, pybamm.exp(tau)
    salt_flux = -(mobility * temperature) * pybamm.grad(mu)
    ionic = -mobility * pybamm.grad(phi)
    conducted = -per_layer(CONDUCTION) * pybamm.grad(tau)
    in_pores = {name: [pybamm.PrimaryBroadcast(0, layer) for layer in LAYERS] for name in names}
    # The voids' potential follows from the stored charge in an electrode, and from the current
    # in the separator.
    solids, solid_heat = [], in_pores["tau"]
    for k in (0, 2):
        layer = LAYERS[k]
        solid, stored = (pybamm.Variable(f"{name} {layer}", domain=layer) for name in ("V", "Q"))
        psi = [pybamm.Variable(f"psi {j} {layer}", domain=layer) for j in range(nodes)]
        wall = STERN * (solid - phis[k] - psi[-1])
        for j, weight in enumerate(grid.weights):
            held, charge, mixing = gas(mus[k], psi[j] * pybamm.exp(-taus[k]))
            field = sum(grid.stiffness[j, i] * psi[i] for i in range(nodes))
            model.algebraic[psi[j]] = field - weight * charge - (wall if j == nodes - 1 else 0)
            in_pores["salt"][k] += WALLS * weight * (held - 1)
            in_pores["entropy"][k] += WALLS * weight * mixing
        electronic = -SOLID * pybamm.grad(solid)
        model.rhs[stored] = -pybamm.div(electronic)
        model.algebraic[solid] = stored - WALLS * wall
        in_pores["phi"][k] = pybamm.div(electronic)
        solid_heat[k] = pybamm.inner(electronic, electronic) / SOLID
        grounded = {"left": (zero, "Neumann"), "right": (zero, "Dirichlet")}
        model.boundary_conditions[solid] = grounded if k else flat(-current / SOLID)
        model.initial_conditions.update(dict.fromkeys([solid, stored, *psi], zero))
        solids.append(solid)

    def joined(name):
        return pybamm.concatenation(*in_pores[name])

    friction = (pybamm.inner(ionic, ionic) + pybamm.inner(salt_flux, salt_flux)) / mobility
    produced = pybamm.inner(conducted, conducted) / per_layer(CONDUCTION)
    produced += (friction + joined("tau")) / temperature
    model.rhs[salt] = -pybamm.div(salt_flux)
    model.rhs[entropy] = produced - pybamm.div(conducted - mu * salt_flux)
    model.algebraic[phi] = pybamm.div(ionic) + joined("phi")
    model.algebraic[mu] = per_layer(POROSITY) * (present - 1) + joined("salt") - salt
    mixing = per_layer(POROSITY) * void_entropy + joined("entropy")
    model.algebraic[tau] = tau + (mixing - entropy) / per_layer(CAPACITY)

    x = pybamm.SpatialVariable("x", domain=LAYERS, coord_sys="cartesian")
    middle = gas(mus[1], 0)[0]
    heat = pybamm.Integral(per_layer(CAPACITY) * (temperature - 1), x)
    model.variables = {
        "voltage_V": VOLT * pybamm.boundary_value(solids[0], "left"),
        "cation_midplane_mol_m3": SALT * pybamm.EvaluateAt(middle, 1.125),
        "dT_mean_K": KELVIN * heat / np.dot(CAPACITY, np.diff(EDGES)),
    }
    return model


def build_mesh(cells: int, stretch: float) -> pybamm.Mesh:
    """An electrode's cells are 1 + `stretch` times as large at its collector as at its face."""
    shares = np.linspace(0, 1, cells + 1)
    from_face = shares * (2 + stretch * shares) / (2 + stretch)
    gap = np.linspace(1, 1.25, 2 * (cells // 5) + 2)  # an odd number of cells
    geometry, kinds, counts = {}, {}, {}
    for layer, edges in zip(LAYERS, (1 - from_face[::-1], gap, 1.25 + from_face), strict=True):
        x = pybamm.SpatialVariable(f"x_{layer[0]}", domain=[layer], coord_sys="cartesian")
        geometry[layer] = {x: {"min": pybamm.Scalar(edges[0]), "max": pybamm.Scalar(edges[-1])}}
        kinds[layer] = pybamm.MeshGenerator(pybamm.UserSupplied1DSubMesh, {"edges": edges})
        counts[x] = len(edges) - 1
    return pybamm.Mesh(geometry, kinds, counts)


def prepare(
    times: np.ndarray, cells: int, nodes: int, tolerance: float, compiled: bool, stretch: float = 1
) -> Callable[[], np.ndarray]:
    """A function that gives the `OUTPUTS` at `times`. Its first call also sets up IDA."""
    model, methods = build_model(nodes), dict.fromkeys(LAYERS, pybamm.FiniteVolume())
    pybamm.Discretisation(build_mesh(cells, stretch), methods).process_model(model)
    solver = pybamm.IDAKLUSolver(
        rtol=tolerance, atol=tolerance, output_variables=OUTPUTS, options={"compile": compiled}
    )
    # A row on a step's end belongs to the step before it.
    early = times * (1 - 1e-9)

    def solve() -> np.ndarray:
        solution = solver.solve(model, STOPS, t_interp=early)
        return np.array([np.interp(early, solution.t, solution[name].entries) for name in OUTPUTS])

    return solve
