_target_: toys.Fated
fate: none
at: 5
