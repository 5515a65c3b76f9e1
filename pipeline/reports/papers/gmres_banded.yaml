# Figures published by the authors, not measured here. A row is [name, the settings of our instance, its figures].
# The seconds are those of the authors' own GMRES. Their column for MATLAB's is left out.
authors: Nenna and Grassi
citation: G. Nenna and O. E. Grassi, "Using GMRES in a Constraint Optimization Algorithm", course report
differences:
  - The problems are the same. The report gives only times, from MATLAB on its authors' machine.
  - It caps the iterations of GMRES, but gives neither the cap nor a tolerance. We cap them at 20 and ask for only 1e-4 on the original problem. Without a preconditioner, the dual residual falls very slowly beyond that.
  - It treats x ≥ 0 as rows, starts from ones and takes equal steps. We keep the bounds native, and our start and steps are our own.
tables:
  - name: Section 3
    subject: GMRES on the augmented system (Aug) and on the condensed one (Sus)
    solvers:
      Aug: {system: augmented}
      Sus: {system: condensed}
    columns: [[Aug, seconds], [Sus, seconds]]
    measured: [[Aug, outer], [Aug, inner], [Aug, seconds], [Sus, outer], [Sus, inner], [Sus, seconds]]
    rows:
      - ["n = 1e4, k = 100", {problem.n: 10000, problem.k: 100}, [0.439, 0.386]]
      - ["n = 1e4, k = 500", {problem.n: 10000, problem.k: 500}, [0.262, 1.407]]
      - ["n = 1e5, k = 100", {problem.n: 100000, problem.k: 100}, [2.965, 2.408]]
      - ["n = 1e5, k = 500", {problem.n: 100000, problem.k: 500}, [1.229, 5.601]]
