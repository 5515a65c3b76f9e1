"""All that a plugin or a problem needs to know of the frame."""

from pipeline.contracts.components import (
    Component,
    DirectSolver,
    KrylovMethod,
    Method,
    Preconditioner,
    Problem,
    StoppingRule,
    System,
)
from pipeline.contracts.composite import Composite, CompositeProblem, LogisticLoss, Loss, SmoothedHessian, SquaredLoss
from pipeline.contracts.errors import Breakdown, InputError, PairingError, memory_limit, require_memory
from pipeline.contracts.findings import Findings
from pipeline.contracts.inner import Indicators, InnerState, Iterate, KrylovState, Operator, OuterState, Trial
from pipeline.contracts.nlp import NLP
from pipeline.contracts.outer import Direction, InteriorPoint, NewtonSolver, StepPolicy, Steps
from pipeline.contracts.qp import QP
from pipeline.contracts.result import Result, Status
from pipeline.contracts.structure import (
    CoarseHessian,
    ControlBlocks,
    ControlSpectrum,
    Convex,
    Diagonal,
    L1LeastSquares,
    PixelBlocks,
    Structure,
    Threaded,
)
from pipeline.contracts.traits import SPD, Fact, Need, Trait
from pipeline.contracts.types import (
    Count,
    Finite,
    Fraction,
    Indices,
    Matrix,
    NonNegative,
    Positive,
    PositiveCount,
    Vector,
)

__all__ = [
    "NLP",
    "QP",
    "SPD",
    "Breakdown",
    "CoarseHessian",
    "Component",
    "Composite",
    "CompositeProblem",
    "ControlBlocks",
    "ControlSpectrum",
    "Convex",
    "Count",
    "Diagonal",
    "DirectSolver",
    "Direction",
    "Fact",
    "Findings",
    "Finite",
    "Fraction",
    "Indicators",
    "Indices",
    "InnerState",
    "InputError",
    "InteriorPoint",
    "Iterate",
    "KrylovMethod",
    "KrylovState",
    "L1LeastSquares",
    "LogisticLoss",
    "Loss",
    "Matrix",
    "Method",
    "Need",
    "NewtonSolver",
    "NonNegative",
    "Operator",
    "OuterState",
    "PairingError",
    "PixelBlocks",
    "Positive",
    "PositiveCount",
    "Preconditioner",
    "Problem",
    "Result",
    "SmoothedHessian",
    "SquaredLoss",
    "Status",
    "StepPolicy",
    "Steps",
    "StoppingRule",
    "Structure",
    "System",
    "Threaded",
    "Trait",
    "Trial",
    "Vector",
    "memory_limit",
    "require_memory",
]
