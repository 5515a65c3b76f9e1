"""What a lasso gets beyond a general QP: an exact measure, first-order steps, a working set, a start and a polish."""
