_target_: plugins.precond.amg.AMG
coarsening: classical  # Ruge-Stuben; or `aggregation`, for smoothed aggregation
cycles: 2  # symmetric V-cycles in one application
