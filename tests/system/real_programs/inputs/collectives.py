"""mpi4py's collectives, on objects and on buffers. The argument is the major version that mpi4py must have."""
import sys

import mpi4py
import numpy as np
from mpi4py import MPI

assert mpi4py.__version__.split(".")[0] == sys.argv[1], mpi4py.__version__
comm = MPI.COMM_WORLD


def show(name, value):
    for rank, each in enumerate(comm.gather(value) or []):
        print(name, rank, *np.ravel(each).tolist())


def result_of(collective, values, count=None, **options):
    result = np.zeros(count or len(values), values.dtype)
    request = collective(values, result, **options)
    if request is not None:
        request.Wait()
    return result


def keep_larger(incoming, kept, _):
    kept = np.frombuffer(kept)
    np.maximum(np.frombuffer(incoming), kept, out=kept)


show("bcast", comm.bcast(7 if comm.rank == 0 else None))
show("allreduce", comm.allreduce([comm.rank]))

fractions = 1 / (np.arange(2 * comm.size) + comm.rank + 3)
integers = np.arange(5, dtype=np.int32) * (comm.rank + 1)
larger = MPI.Op.Create(keep_larger, commute=True)
half = comm.Split(comm.rank % 2)
show("Allreduce", result_of(comm.Allreduce, fractions))
show("Allreduce_long", result_of(comm.Allreduce, np.resize(fractions, 100_000)).sum())
show("Allreduce_user", result_of(comm.Allreduce, fractions, op=larger))
show("Allreduce_half", result_of(half.Allreduce, integers, op=MPI.BXOR))
show("Reduce", result_of(comm.Reduce, integers, op=MPI.MAX, root=comm.size - 1))
show("Scan", result_of(comm.Scan, fractions))
show("Reduce_scatter_block", result_of(comm.Reduce_scatter_block, fractions, 2))
for step in range(5):
    show("Iallreduce", result_of(comm.Iallreduce, fractions + step))
comm.Allreduce(MPI.IN_PLACE, integers)
show("in_place", integers)
comm.Bcast(fractions, root=1)
show("Bcast", fractions)
comm.Barrier()
half.Free()
larger.Free()
