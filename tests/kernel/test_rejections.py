"""Each check of the kernel, met with an object that no public function would have let through."""

from dataclasses import replace
from itertools import combinations_with_replacement

import pytest
from flint import fmpq
from shorthand import CONVEX, F, al

import lyapunov_iqc as li
from lyapunov_iqc._kernel.algebra import CONSTANT, ONE, ZERO, Form, Vector, squares, unit, value
from lyapunov_iqc._kernel.box import Box, Parameters, Undecided
from lyapunov_iqc._kernel.claims import Proof
from lyapunov_iqc._kernel.classes import DY, Inequality, Part, built_in
from lyapunov_iqc._kernel.cycle import Cycle, interpolable
from lyapunov_iqc._kernel.definition import Definition
from lyapunov_iqc._kernel.metrics import Named, form_of
from lyapunov_iqc._kernel.noise import NoiseClaim
from lyapunov_iqc._kernel.rates import ContractionClaim, LyapunovClaim
from lyapunov_iqc._kernel.region import RegionClaim, is_semidefinite_on
from lyapunov_iqc._kernel.run import Use
from lyapunov_iqc._kernel.slow_problem import SlowProblem
from lyapunov_iqc._kernel.steps import StepKind
from lyapunov_iqc._kernel.system import Fault, faults
from lyapunov_iqc._kernel.verifier import verify
from lyapunov_iqc._kernel.window import Window
from lyapunov_iqc._model.algorithm import system_of
from lyapunov_iqc._model.check import read_classes
from lyapunov_iqc._model.formulas import read_formula
from lyapunov_iqc._proof.certificate import claim_of, proof_of
from lyapunov_iqc._proof.refutation import evidence_of

DISTANCE = Named("distance")
DESCENT = al.gradient_descent(0.1)
INEXACT = li.trace(lambda f, x: x - f.grad(x, error=0.1) / 10)
SMOOTH, OPERATOR = F(1, 10), li.Monotone() & li.Lipschitz(1)
PRIMAL_DUAL = [CONVEX, CONVEX, li.Linear(1)]
NOTHING = Proof({}, {})


def parts(method, classes):
    return system_of(method), read_classes(classes)


def rate(method=DESCENT, classes=SMOOTH, metric=DISTANCE, **changes):
    return replace(LyapunovClaim(*parts(method, classes), metric, Form(), fmpq(9, 10)), **changes)


def noise(method=DESCENT, classes=SMOOTH, metric=DISTANCE, superposition=False):
    return NoiseClaim(*parts(method, classes), metric, ONE, superposition)


def run(method=DESCENT, member=SMOOTH, metric="distance", **changes):
    found = li.worst_case(method, member, iterations=1, metric=metric)
    return replace(claim_of(found.certificate), **changes)


def with_step(claim, kind):
    steps = [s._replace(kind=kind) if s.kind is StepKind.QUERY else s for s in claim.steps]
    return replace(claim, steps=tuple(steps))


def own(form):
    return (Definition((Part((Inequality("own", form),), single_valued=True, custom=True),)),)


def fixed_points():
    return li.trace(lambda T, x: (x + T(x)) / 2, problem=lambda T, x: T(x) - x)


MALFORMED = {
    "rho must lie": lambda: rate(rho=fmpq(2)),
    "history must be": lambda: rate(history=-1),
    "not valid on these classes": lambda: rate(classes=CONVEX),
    "one class for each": lambda: rate(classes=[SMOOTH] * 2),
    "one class for each component": lambda: run(classes=()),
    "zero of component 1 alone": lambda: rate(
        al.proximal_gradient(0.1), [SMOOTH & li.AttainsMinimum(), CONVEX]
    ),
    "is empty": lambda: replace(
        rate(), classes=(Definition((*read_classes(F(2, 3))[0].parts, built_in("Smooth", L=ONE))),)
    ),
    "no upper bound": lambda: replace(rate(), classes=own(squares(DY) - value(CONSTANT))),
    "need not have the same errors": lambda: ContractionClaim(*parts(INEXACT, SMOOTH), ONE),
    "have the same errors": lambda: run(INEXACT, twins=True),
    "claims nothing": lambda: rate(metric=Form()),
    "so it claims nothing": lambda: run(metrics=(Form(),)),
    "needs a metric": lambda: run(metrics=()),
    "does not offer": lambda: with_step(run(), StepKind.ERROR),
    "where nothing was evaluated": lambda: run(metrics=(value(0),)),
    "between two runs": lambda: run(metric="function_value", twins=True),
    "is an operator": lambda: run(metric="function_value", classes=read_classes(OPERATOR)),
    "counts from 1": lambda: rate(metric=Named("distance", 0)),
    "the metric uses function values": lambda: rate(classes=OPERATOR, metric=value(0)),
    "evaluated at one point": lambda: rate(
        al.douglas_rachford(1), [SMOOTH, CONVEX], Named("function_value")
    ),
    "no errors besides": lambda: noise(INEXACT),
    "every component is affine": lambda: noise(superposition=True),
    "only for the zero of a sum": lambda: noise(
        fixed_points(), li.Lipschitz(0.5), Named("optimality_residual")
    ),
}


@pytest.mark.parametrize("cause", MALFORMED)
def test_a_malformed_claim(cause):
    with pytest.raises(li.VerificationError, match=f"not well formed.*{cause}"):
        verify(MALFORMED[cause](), NOTHING)


def test_a_lyapunov_function_may_not_read_the_values_of_an_operator():
    with pytest.raises(li.VerificationError, match="V uses function values"):
        verify(rate(classes=OPERATOR), Proof({"V": value(0)}, {}))


def test_a_residual_needs_the_problems_points():
    system = system_of(DESCENT)
    problem = replace(system.problem, zeros=(unit(0) + unit(2),), free=2)
    with pytest.raises(li.InputError, match="an evaluation at each point"):
        form_of(
            Named("optimality_residual"), replace(system, problem=problem), read_classes(SMOOTH)
        )


def test_a_metric_may_not_read_a_map_that_is_applied_elsewhere():
    system, classes = parts(al.pdhg(1, 1), PRIMAL_DUAL)
    vars(moved := replace(system))["fixed_point"] = None
    with pytest.raises(li.InputError, match="applies a linear map elsewhere"):
        form_of(Named("distance", 3), moved, classes)


@pytest.mark.parametrize(
    ("name", "constants"),
    [
        ("SmoothStronglyConvex", {"mu": fmpq(2), "L": ONE}),
        ("Sector", {"mu": fmpq(2), "L": ONE}),
        ("QuadraticGrowth", {"mu": fmpq(2), "L": ONE}),
        ("Linear", {"norm": ONE, "least": fmpq(2), "least_adjoint": ZERO, "kind": "square"}),
        ("StronglyConvex", {"mu": -ONE}),
    ],
)
def test_the_constants_of_a_class(name, constants):
    with pytest.raises(li.InputError, match="the constants of a class must satisfy"):
        built_in(name, **constants)


def matrices(A, B, C, D, classes=SMOOTH):
    return parts(li.Algorithm(A, B, C, D), classes)


def error_of_the_state():
    system, classes = parts(INEXACT, SMOOTH)
    return replace(system, inputs=(system.inputs[0], unit(0))), classes


@pytest.mark.parametrize(
    ("fault", "make"),
    [
        (Fault.NO_FIXED_POINT, lambda: matrices(0.5, -1, 1, 0)),
        (Fault.OTHER_FIXED_POINTS, lambda: matrices(1, 0, 1, 0)),
        (Fault.NEGATIVE_STEP, lambda: matrices(1, -1, 1, 1)),
        (Fault.SET_VALUED, lambda: parts(DESCENT, CONVEX)),
        (Fault.LONG_STEP, lambda: parts(al.proximal_point(1), li.WeaklyConvex(1))),
        (Fault.NOT_LINEAR, lambda: parts(al.pdhg(1, 1), [CONVEX, CONVEX, li.Lipschitz(1)])),
        (Fault.NO_ORDER, lambda: matrices(1, [-1, -1], [1, 1], [[0, -1], [-1, 0]], [SMOOTH] * 2)),
        (Fault.ERROR_READS_STATE, error_of_the_state),
    ],
)
def test_a_fault_of_the_method(fault, make):
    assert fault in dict(faults(*make()))


def test_linearity_does_not_excuse_a_method_for_another_problem():
    def step(f, g, K, x, w):
        return f.prox(x - 2 * K.T(w), 1), g.prox_conjugate(w + K(x), 1)

    method = li.trace(step, 3, problem=lambda f, g, K, x: f(x) + K.T(g(K(x))))
    assert list(faults(*parts(method, PRIMAL_DUAL)))


@pytest.mark.parametrize(
    ("method", "classes", "twins", "use"),
    [
        (DESCENT, SMOOTH, False, Use(1, "interpolation", "y1[0]", "y1[7]")),
        (DESCENT, SMOOTH, False, Use(2, "interpolation", "y1[0]", "y1[1]")),
        (al.douglas_rachford(1), [CONVEX] * 2, False, Use(1, "tangent", "y1[0]", "y2[0]")),
        (al.proximal_point(1), li.Indicator(), False, Use(1, "zero on the set", "y1[0]", "y1[1]")),
        (DESCENT, SMOOTH & li.AttainsMinimum(), True, Use(1, "minimum", "y1[0]", "y*")),
    ],
)
def test_an_inequality_is_not_given_where_it_need_not_hold(method, classes, twins, use):
    assert Window(*parts(method, classes), 2, twins=twins).find(use) is None


def test_what_is_known_of_a_map_is_not_assumed_of_its_adjoint_or_of_a_second_run():
    system, (f, g, K) = parts(al.pdhg(1, 1), PRIMAL_DUAL)
    bounded = Definition((*K.parts, built_in("BoundedDomain", diameter=ONE)))
    window = Window(system, (f, g, bounded), 2)
    adjoint = [p.name for p in window.points.values() if p.channel == 3]
    assert window.find(Use(3, "diameter", *adjoint)) is None
    twins = Window(*parts(DESCENT, li.Quadratic(1, 2)), 1, twins=True)
    assert twins.find(Use(1, "curvature", "y1[0]", "y*")) is None


def test_a_proof_that_does_not_add_up():
    certificate = li.linear_rate(DESCENT, SMOOTH).certificate.simplify()
    claim, proof = claim_of(certificate), proof_of(certificate)
    sector, tangent = (Use(1, name, "y1[0]", "y*") for name in ("sector", "tangent"))
    for weights, cause in (
        ({"C9": {}}, "which the claim lacks"),
        ({"C1": {sector._replace(inequality="luck"): ONE}}, "does not provide"),
        ({"C2": {sector: -ONE}}, "is negative"),
        ({"C2": {tangent: ONE}}, "do not cancel"),
        ({"C1": {}}, "not positive semidefinite"),
    ):
        with pytest.raises(li.VerificationError, match=cause):
            verify(claim, proof._replace(multipliers={**proof.multipliers, **weights}))
    bounded = li.worst_case(DESCENT, SMOOTH, iterations=1, metric="distance", radius=1).certificate
    with pytest.raises(li.VerificationError, match="negative constant"):
        verify(claim_of(bounded).at(fmpq(4, 5)), proof_of(bounded))


def box(low, high, name="t"):
    return Box((name,), ((fmpq(low), fmpq(high)),))


def test_a_box_decides_only_what_holds_on_all_of_it():
    t, other = read_formula("t", box(-1, 1), "t"), read_formula("t", box(1, 2), "t")
    for attempt, cause in (
        (lambda: t + other, "different boxes"),
        (lambda: read_formula("t", Parameters(("t",)), "t") >= 0, "no range"),
        (lambda: 1 / t, "may vanish"),
        (lambda: t >= 0, "both ways"),
    ):
        with pytest.raises(Undecided, match=cause):
            attempt()
    with pytest.raises(li.InputError, match="other parameters"):
        box(1, 2, "s").take(t)


def test_a_region_needs_its_cover_its_requirements_and_true_null_vectors():
    t = read_formula("t", box(-2, -1), "t")
    region = RegionClaim(rate(), ((t, ">"),), (box(-2, -1),))
    with pytest.raises(li.VerificationError, match="not seen to cover"):
        verify(region, NOTHING)
    with pytest.raises(li.InputError, match="outside the range"):
        region.on(box(-2, -1))
    assert not region.is_covered_by([box(-2, -1, "s")])
    assert not replace(region, boxes=(box(0, 2),)).is_covered_by([box(0, 1), box(3, 4)])
    negative = squares(unit(0)) * -ONE
    assert not is_semidefinite_on(box(0, 1), negative, (), {0: unit(0)})
    assert not is_semidefinite_on(box(0, 1), negative, (), {0: Vector()})


def test_a_cycle_must_be_a_real_one():
    cycle = evidence_of(li.find_cycle(al.gradient_descent(2), F(0, 1)).refutation)
    special = read_classes(F(0, 1) & li.RestrictedSecant(0.5))
    assert interpolable(special[0]) is None
    for changes, cause in (
        ({"classes": read_classes(CONVEX)}, "not valid"),
        ({"period": 1}, "at least 2"),
        ({"classes": special}, "interpolate"),
        ({"classes": read_classes(F(0, 0.5))}, "breaks"),
        ({"system": system_of(al.gradient_descent(1.5))}, "breaks|come back"),
        ({"sample": Form()}, "at a fixed point"),
    ):
        with pytest.raises((li.VerificationError, li.InputError), match=cause):
            cycle._replace(**changes).verify()
    # On x^2 / 2, steps of 1/2 are a run, which does not come back.
    pairs = combinations_with_replacement(enumerate([ONE, ONE, fmpq(1, 2)]), 2)
    sample = Form({(i, j): a * b * (1 + (i != j)) for (i, a), (j, b) in pairs})
    with pytest.raises(li.VerificationError, match="does not come back"):
        Cycle(*parts(al.gradient_descent(0.5), OPERATOR), 2, 0, sample).verify()


def test_a_slow_problem_must_be_a_real_one():
    def slope(s):
        return ((unit(0) * fmpq(s),),)

    square = squares(unit(0))
    slow = SlowProblem(
        *parts(DESCENT, SMOOTH), DISTANCE, fmpq(81, 100), slope(1), (unit(0),), square, 1
    )
    slow.verify()
    turning = {"operators": ((unit(0) * 2 + unit(1), unit(1) * 2),), "start": (unit(0), Vector())}
    for changes, cause in (
        ({"classes": read_classes(CONVEX)}, "not valid"),
        ({"rate": ZERO}, "claims nothing"),
        ({"operators": ()}, "one operator for each"),
        ({"operators": slope(11)}, "not in its class"),
        ({"operators": (None,)}, "not in its class"),
        (turning, "not in its class"),
        ({"start": (Vector(),)}, "starts from nothing"),
        ({"rate": fmpq(82, 100)}, "does not grow"),
        ({"rate": fmpq(82, 100), "metric": None}, "stretches by less"),
        ({"below": square * 2}, "not below the metric"),
    ):
        with pytest.raises((li.VerificationError, li.InputError), match=cause):
            slow._replace(**changes).verify()
    # The indicator of a point has no forward step.
    with pytest.raises(li.VerificationError, match="no single result"):
        slow._replace(classes=read_classes(CONVEX), operators=(None,)).iteration()


def test_a_farkas_certificate_must_be_a_real_one():
    farkas = evidence_of(li.find_certificate(al.heavy_ball(0.1, 0.7), SMOOTH, 0.8).refutation)
    farkas.verify()
    for changes, cause in (
        ({"samples": {}}, "no run for C1"),
        ({"samples": farkas.samples | {"C9": Form()}}, "for no condition"),
        ({"samples": {name: run * -ONE for name, run in farkas.samples.items()}}, "a run breaks"),
        ({"samples": {"C1": farkas.samples["C1"]}}, "depends on V or R"),
        ({"samples": {"C1": Form()}}, "not negative"),
        ({"unbounded": True}, "a higher level"),
        ({"stationary": {"C9": Form()}}, "for no run"),
        ({"stationary": {"C1": Form()}}, "need not be tight"),
    ):
        with pytest.raises(li.VerificationError, match=cause):
            farkas._replace(**changes).verify()


def test_a_farkas_certificate_must_rule_out_the_lower_levels_too():
    """With a negative initial quantity, it is the high bounds that are false."""
    farkas = evidence_of(li.worst_case(DESCENT, SMOOTH, iterations=1, metric="distance").refutation)
    claim = replace(farkas.claim, initials=(farkas.claim.initials[0] * -ONE,))
    sample, largest = farkas.samples["bound"], min(claim.run({}).largest)
    flipped = Form(sample.products, Vector(sample.values | {largest: -sample.values[largest] / 2}))
    with pytest.raises(li.VerificationError, match="a lower level"):
        farkas._replace(claim=claim, samples={"bound": flipped}).verify()


def test_an_implied_inequality_is_left_out_where_it_holds_on_only_part_of_a_box():
    def names(low, high):
        growth = built_in("QuadraticGrowth", mu=read_formula("t", box(low, high), "t"), L=None)
        return Definition((built_in("SmoothStronglyConvex", mu=ONE, L=fmpq(9)), growth)).provided

    assert "descent to the minimum" in names(2, 3)
    assert "descent to the minimum" not in names(0, 3)
