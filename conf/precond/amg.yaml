_target_: plugins.precond.amg.AMG
coarsening: classical  # classical (Ruge-Stuben) or aggregation (smoothed aggregation)
cycles: 2  # symmetric V-cycles in one application
