"""Classes of linear maps and of quadratic functions. Their inequalities are in the kernel."""

from .._kernel.errors import InputError
from .._names import brief, match
from .._numbers import Number, in_order, nonnegative, positive, rational, show
from .classes import OracleClass


class Linear(OracleClass):
    """Linear maps K with |K x| <= norm |x|. A step writes `K(x)`, and `K.T(w)` for the adjoint.

    Parameters
    ----------
    least, least_adjoint : number
        Also |K x| >= least |x|, and |K.T w| >= least_adjoint |w|. The least singular value of a
        tall matrix is `least`, that of a wide one `least_adjoint`, and that of a square one both.
    kind : str
        "rectangular" maps one space to another, whose vectors cannot be added to each other.
        "square", "symmetric" and "skew" map a space to itself.
    """

    def __init__(
        self, norm: Number, least: Number = 0, least_adjoint: Number = 0, kind: str = "rectangular"
    ) -> None:
        most = positive(norm, "norm")
        lows = nonnegative(least, "least"), nonnegative(least_adjoint, "least_adjoint")
        for low in (low for low in lows if not in_order(low, most)):
            raise InputError(
                f"a least singular value must be at most norm={show(most)}, got {show(low)}"
            )
        kind = match(kind, ("rectangular", "square", "symmetric", "skew"), "kind")
        super().__init__(norm=most, least=lows[0], least_adjoint=lows[1], kind=kind)


class Quadratic(OracleClass):
    """Quadratic functions whose curvature lies between mu and L; mu may be negative."""

    def __init__(self, mu: Number, L: Number) -> None:
        low, high = rational(mu, "mu"), nonnegative(L, "L")
        if not in_order(low, high):
            raise InputError(f"mu must be at most L, got mu={show(low)} and L={show(high)}")
        super().__init__(mu=low, L=high)


class Mixing(OracleClass):
    """The mixing matrices W of networks with any number of agents: the rows and the columns sum to
    1, and W is within `sigma` of averaging, in the spectral norm.

    Parameters
    ----------
    varying : bool
        Whether W may change from one iteration to the next. In `worst_case` it may then change at
        each call, except where one iteration mixes the same vector twice.
    """

    def __init__(self, sigma: Number, varying: bool = False, symmetric: bool = False) -> None:
        flags = {"varying": varying, "symmetric": symmetric}
        for name in (name for name, flag in flags.items() if flag not in (False, True)):
            raise InputError(f"{name} must be True or False, got {brief(flags[name])}")
        if not in_order(gap := nonnegative(sigma, "sigma"), 1):
            raise InputError(f"sigma must be at most 1, got {show(gap)}")
        super().__init__(sigma=gap, varying=bool(varying), symmetric=bool(symmetric))
