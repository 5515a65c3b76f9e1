_target_: plugins.precond.columns.Columns
fill: 50  # the factor holds at most this many times the nonzeros of A
switch: 50  # the diagonal alone is used until an outer iteration takes this many inner ones, or one for every 20 rows; 0 factorizes at once
