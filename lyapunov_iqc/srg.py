"""Scaled relative graphs: a class of operators as a set of complex numbers.

They are computed in floats, for insight and for figures. `contraction_factor` gives proofs.
"""

from ._splitting.graphs import davis_yin, region, resolvent

__all__ = ["davis_yin", "region", "resolvent"]
