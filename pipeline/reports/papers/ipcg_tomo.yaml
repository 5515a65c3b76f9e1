# Figures published by the authors, not measured here. A row is [name, the settings of our instance, its figures].
authors: Zanetti and Gondzio
citation: F. Zanetti and J. Gondzio, "A new stopping criterion for Krylov solvers applied in Interior Point Methods", preprint
differences:
  - The paper does not give its phantom, angles, attenuations, noise or weights. Ours are the defaults of problem=tomo, so the counts compare in trend only.
  - As in the paper, the rule watches the dual infeasibility and μ. The default of stop=ipcg watches μ alone, which saves more here.
  - Our rule has a guard, which accepts a direction only if it reduces the infeasibility. stop.guard=false is the rule as printed.
  - We stop on the relative gap of the original problem, where the paper stops on an absolute μ, and our starting point is our own.
tables:
  - name: Table 1
    subject: CG against IPCG with ε = 0.01
    solvers:
      CG: {stop: residual}
      IPCG: {stop: ipcg, stop.eps: 0.01}
    columns: [[CG, outer], [CG, inner], [CG, seconds], [IPCG, outer], [IPCG, inner], [IPCG, seconds],
              [IPCG, inner saved %], [IPCG, time saved %]]
    rows:
      - [q = 32, {problem.q: 32}, [18, 3810, 7.46, 19, 586, 1.44, 84.6, 80.7]]
      - [q = 64, {problem.q: 64}, [20, 6301, 35.04, 24, 1149, 6.29, 81.8, 82.0]]
      - [q = 128, {problem.q: 128}, [23, 9249, 140.91, 26, 1366, 23.02, 85.2, 83.7]]
      - [q = 256, {problem.q: 256}, [26, 15115, 817.45, 32, 1763, 106.36, 88.3, 87.0]]
      - [q = 512, {problem.q: 512}, [29, 25112, 5174.26, 49, 2639, 639.92, 89.5, 87.6]]
  - name: Table 2
    subject: CG against IPCG with ε = 0.001
    solvers:
      CG: {stop: residual}
      IPCG: {stop: ipcg, stop.eps: 0.001}
    columns: [[CG, outer], [CG, inner], [CG, seconds], [IPCG, outer], [IPCG, inner], [IPCG, seconds],
              [IPCG, inner saved %], [IPCG, time saved %]]
    rows:
      - [q = 32, {problem.q: 32}, [18, 3810, 7.46, 19, 1038, 2.25, 72.8, 69.8]]
      - [q = 64, {problem.q: 64}, [20, 6301, 35.04, 24, 1484, 7.90, 76.4, 77.5]]
      - [q = 128, {problem.q: 128}, [23, 9249, 140.91, 25, 1986, 32.69, 78.5, 76.8]]
      - [q = 256, {problem.q: 256}, [26, 15115, 817.45, 28, 2678, 157.79, 82.3, 80.7]]
      - [q = 512, {problem.q: 512}, [29, 25112, 5174.26, 34, 3772, 881.90, 85.0, 83.0]]
