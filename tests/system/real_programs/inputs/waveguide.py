"""A pulse in a straight waveguide in Meep: the flux through it, and the energy that is left."""
import meep as mp

assert mp.count_processors() > 1
cell = mp.Vector3(8, 4)
simulation = mp.Simulation(
    cell_size=cell,
    resolution=10,
    boundary_layers=[mp.PML(1)],
    geometry=[mp.Block(mp.Vector3(mp.inf, 1, mp.inf), material=mp.Medium(epsilon=12))],
    sources=[mp.Source(mp.GaussianSource(0.15, fwidth=0.3), mp.Ez, mp.Vector3(-2.5))],
)
flux = simulation.add_flux(0.15, 0.1, 3, mp.FluxRegion(mp.Vector3(2.5), size=mp.Vector3(0, 2)))
simulation.run(until=40)
answers = [*mp.get_fluxes(flux), simulation.field_energy_in_box(center=mp.Vector3(), size=cell)]
if mp.am_master():
    print("answer", *answers)
