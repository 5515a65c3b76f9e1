"""A supernodal LDLᵀ without pivoting: ordering, symbolic analysis, a schedule for threads, and the numerical work."""
