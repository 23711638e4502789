"""All ranks write one HDF5 file, collectively and independently, and read it back."""
import h5py
import numpy as np
from mpi4py import MPI

comm = MPI.COMM_WORLD
row = np.arange(1000) * (comm.rank + 1)

with h5py.File("rows.h5", "w", driver="mpio", comm=comm) as file:
    file.attrs["ranks"] = comm.size
    file.create_dataset("plain", (comm.size, row.size), "i8")[comm.rank] = row
    packed = file.create_dataset("packed", (comm.size, row.size), "i8", chunks=(comm.size, 100), compression="gzip")
    with packed.collective:
        packed[comm.rank] = row**2

with h5py.File("rows.h5", "r", driver="mpio", comm=comm) as file:
    for name, dataset in file.items():
        with dataset.collective:
            sums = dataset[...].sum(axis=1)
        if comm.rank == 0:
            print(name, *sums)
