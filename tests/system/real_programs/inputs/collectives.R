# Rmpi's collectives. Its C functions have the names of MPI's Fortran ones, such as mpi_allreduce.
library(Rmpi)
world <- 0
integers <- 1
doubles <- 2
rank <- mpi.comm.rank(world)
show <- function(name, value) {
  force(value)
  if (rank == 0) cat(name, format(value, digits = 17), "\n")
}

show("sum", mpi.allreduce(3L, integers, "sum", world))
show("fractions", mpi.allreduce(1 / (rank + 3:6), doubles, "sum", world))
show("maxloc", mpi.allreduce(c(rank, -rank) + 0.5, doubles, "maxloc", world))
show("product", mpi.reduce(rank + 2L, integers, "prod", 0, world))
show("bcast", mpi.bcast(rank + 1:3, integers, 1, world))
show("object", unlist(mpi.bcast.Robj(list("from", rank), 1, world)))
invisible(mpi.barrier(world))
mpi.quit()
