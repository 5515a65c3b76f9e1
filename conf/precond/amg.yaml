_target_: plugins.precond.amg.AMG
coarsening: null  # classical (Ruge-Stuben) or aggregation (smoothed aggregation); null is aggregation for a symmetric state equation, else classical
cycles: 2  # symmetric V-cycles in one application
