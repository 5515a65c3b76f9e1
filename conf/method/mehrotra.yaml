_target_: pipeline.methods.mehrotra.Mehrotra
correctors: null  # centrality correctors after Mehrotra's, at most; null is 0, or with krylov=auto more the dearer a factorization
step_fraction: 0.995  # the share of the way to the boundary that a step takes
equal_steps: false  # one step length for the primal and the dual variables
