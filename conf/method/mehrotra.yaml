_target_: pipeline.methods.mehrotra.Mehrotra
correctors: null  # centrality correctors after Mehrotra's, at most; null is 0, but krylov=auto adds some when factorizations are expensive
max_sigma: null  # the largest centring parameter; null is 1, but 0.03 where krylov=auto adds correctors to a factorization
step_fraction: 0.995  # the fraction of the step to the boundary that is taken
equal_steps: false  # one step length for the primal and the dual variables
