# Figures published by the authors, not measured here. A row is [name, the settings of our instance, its figures].
authors: Zanetti and Gondzio
citation: F. Zanetti and J. Gondzio, "A new stopping criterion for Krylov solvers applied in Interior Point Methods", preprint
differences:
  - Our problems are generated from Sparco's definitions with our own random numbers, and with stand-ins for its images and sounds. The paper does not give τ or the noise, so the counts compare in trend only.
  - The paper's outer tolerance lies between 1e-6 and 1e-10, by problem. Ours is 1e-6 for all.
  - The paper lists the 13 of its 18 problems on which IPCG gained.
  - Our rule has a guard, which accepts a direction only if it reduces the infeasibility. stop.guard=false is the rule as printed.
  - We stop on the relative gap of the original problem, where the paper stops on an absolute μ, and our starting point is our own.
tables:
  - name: Table 3
    subject: CG against IPCG
    solvers:
      CG: {stop: residual}
      IPCG: {stop: ipcg}
    columns: [[null, variables], [CG, outer], [CG, inner], [CG, seconds], [IPCG, outer], [IPCG, inner], [IPCG, seconds],
              [IPCG, inner saved %], [IPCG, time saved %]]
    rows:
      - [Sparco 6, {problem.id: 6}, [4096, 22, 2128, 41.53, 19, 180, 4.38, 91.5, 89.5]]
      - [Sparco 9, {problem.id: 9}, [256, 11, 382, 0.13, 11, 165, 0.08, 56.8, 37.6]]
      - [Sparco 10, {problem.id: 10}, [2048, 12, 2210, 0.64, 12, 768, 0.28, 65.2, 56.3]]
      - [Sparco 11, {problem.id: 11}, [2048, 19, 663, 1.55, 21, 536, 1.22, 19.2, 21.3]]
      - [Sparco 401, {problem.id: 401}, [114688, 14, 160, 15.20, 12, 55, 6.31, 65.6, 58.5]]
      - [Sparco 402, {problem.id: 402}, [172032, 14, 238, 29.70, 12, 59, 9.61, 75.2, 67.6]]
      - [Sparco 403, {problem.id: 403}, [393216, 19, 2282, 203.55, 25, 280, 34.56, 87.7, 83.0]]
      - [Sparco 601, {problem.id: 601}, [8192, 20, 2146, 105.90, 17, 462, 19.33, 78.5, 81.7]]
      - [Sparco 602, {problem.id: 602}, [8192, 22, 2280, 118.38, 20, 453, 18.83, 80.1, 84.1]]
      - [Sparco 603, {problem.id: 603}, [8192, 16, 1085, 17.53, 12, 72, 2.19, 93.4, 87.5]]
      - [Sparco 701, {problem.id: 701}, [131072, 12, 1028, 39.25, 12, 216, 12.39, 79.0, 68.4]]
      - [Sparco 702, {problem.id: 702}, [32768, 8, 926, 14.75, 8, 128, 3.48, 86.2, 76.4]]
      - [Sparco 903, {problem.id: 903}, [2048, 13, 1794, 2.18, 17, 979, 1.27, 45.4, 41.7]]
