"""A supernodal LDLᵀ without pivoting: ordering, symbolic analysis, and the numerical work over BLAS."""
