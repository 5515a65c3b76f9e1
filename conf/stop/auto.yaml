_target_: plugins.stop.auto.Auto
