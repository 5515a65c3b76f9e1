"""A basis of nearly maximum volume among weighted columns, with the sparse LU factors that it takes."""

from pipeline.linalg.basis.volume import Basis

__all__ = ["Basis"]
