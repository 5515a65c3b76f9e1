_target_: toys.Toy
shift: 0.5
fate: none
tally: null  # a file that gets a line each time the problem is built
