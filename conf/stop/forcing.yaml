_target_: plugins.stop.forcing.Forcing
variant: mu  # what the residual is compared with: mu, bellavia, baryamureeba_steihaug, freund_jarre, prqp or newton
eta: 0.1  # the forcing term
tol: 1.0e-12  # a relative residual at which the solve also ends
