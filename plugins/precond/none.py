from pipeline.contracts import SPD, Preconditioner, Trait, Vector


class Identity(Preconditioner):
    """No preconditioning."""

    gives = (*SPD, Trait.NO_PRECONDITIONER)

    def apply(self, r: Vector) -> Vector:
        return r.copy()
