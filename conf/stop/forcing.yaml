_target_: plugins.stop.forcing.Forcing
variant: mu  # mu, bellavia, baryamureeba_steihaug, freund_jarre, prqp or newton
eta: 0.1  # the forcing term
tol: 1.0e-12  # the residual test, which always applies
