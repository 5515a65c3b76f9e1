"""`accelerate=true`: a lasso is solved in w, without its split, by steps that keep most coefficients at zero."""
