_target_: plugins.precond.probe.Probe
