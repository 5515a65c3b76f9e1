_target_: plugins.stop.schedule.Schedule
tols: [1.0e-2, 1.0e-4, 1.0e-6, 1.0e-8]  # successive bounds on the residual, relative to the first one
period: 5  # outer iterations for which each holds
