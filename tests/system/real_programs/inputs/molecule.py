"""The energy of a hydrogen molecule in GPAW, on a grid that is split among the ranks."""
from ase import Atoms
from gpaw import GPAW
from gpaw.mpi import world

assert world.size > 1
molecule = Atoms("H2", [(0, 0, 0), (0, 0, 0.74)])
molecule.center(vacuum=2)
molecule.calc = GPAW(mode="fd", h=0.3, txt="gpaw.txt")
energy = molecule.get_potential_energy()
if world.rank == 0:
    print("energy", energy)
