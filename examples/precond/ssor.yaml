_target_: ssor.SSOR
omega: 1.0  # the relaxation; 1 is symmetric Gauss-Seidel
