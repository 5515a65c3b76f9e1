"""`krylov=petsc`. Only `ranks` and `share` import MPI and PETSc, which are optional."""
