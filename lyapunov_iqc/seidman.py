"""The three LMIs of Seidman, Fazlyab, Preciado and Pappas for Douglas-Rachford splitting.

All use |x - x*|^2 as the Lyapunov function. The paper's step alpha is `gamma` here. The
relaxation `lam` may be a number, a list with one entry per iteration, or None for the best one,
which comes from the Schur-complement form (47).
"""

from ._splitting.seidman import Guarantee, nonsmooth, smooth, strongly_convex

__all__ = ["Guarantee", "nonsmooth", "smooth", "strongly_convex"]
