_target_: pipeline.methods.halpern.Halpern
working_set: null  # true leaves out, between restarts, the variables that stay on a bound and the rows that stay inactive; false is the published method; null is true wherever there is scaling
