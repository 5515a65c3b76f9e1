"""The checks behind each status: residuals and gap for `optimal`, a certificate for `infeasible` and `unbounded`."""
