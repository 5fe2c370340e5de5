"""An interdigitated micro-supercapacitor, on a mesh drawn in Gmsh (meshes/interdigitated.geo).

./run python demos/interdigitated.py
"""

from pathlib import Path

from mpi4py import MPI

import edl_fem as edl

FOLDER = "results/interdigitated"

# Every value is assumed. The fingers are of activated carbon, and the "separator" is a gel.
carbon = edl.Electrode(
    porosity=0.4,
    surface_area="600 m2/cm3",
    pore_width="1 nm",
    conductivity="100 S/m",
    heat_capacity="2 MJ/(m3 K)",
    thermal_conductivity="0.5 W/(m K)",
)
gel = edl.Separator(porosity=0.8, heat_capacity="2 MJ/(m3 K)", thermal_conductivity="0.2 W/(m K)")
mesh = Path(__file__).parents[1] / "meshes" / "interdigitated.msh"
cell = edl.Cell(
    edl.Electrolyte.preset("teabf4_propylene_carbonate", concentration="1 M"),
    edl.DeviceMesh(mesh, "um", electrode=carbon, separator=gel, area="0.25 cm2"),
    stern=edl.Stern("7 uF/cm2"),
)
protocol = [
    edl.CV(high="2.5 V", scan_rate="1 V/s"),
    edl.Impedance(["0.1 Hz", "0.3 Hz", "1 Hz", "3 Hz", "10 Hz", "30 Hz", "100 Hz"]),
]
result = edl.simulate(cell, protocol, progress=True)

result.save(FOLDER, force=True)
result.plot(f"{FOLDER}/interdigitated.png")

if MPI.COMM_WORLD.rank == 0:
    print(result)
    print(f"Saved interdigitated.png and report.html in {FOLDER}.")
    print("ParaView opens fields/fields.pvd there.")
