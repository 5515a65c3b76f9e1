from pipeline.contracts import Preconditioner, Vector


class Identity(Preconditioner):
    """No preconditioning."""

    def apply(self, r: Vector) -> Vector:
        return r.copy()
