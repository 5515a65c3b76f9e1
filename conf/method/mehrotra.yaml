_target_: pipeline.methods.mehrotra.Mehrotra
correctors: null  # centrality correctors after Mehrotra's, at most; null is 0, but krylov=auto adds some when factorizations are expensive
step_fraction: 0.995  # the fraction of the step to the boundary that is taken
equal_steps: false  # one step length for the primal and the dual variables
