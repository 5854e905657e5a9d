"""Rates and contraction factors, as the parts of a SymPy script."""

from collections.abc import Iterator, Sequence
from itertools import product

from .._kernel.algebra import ONE, ZERO, Form, Vector
from .._kernel.claims import Condition
from .._kernel.metrics import Named, Quantity, terms_of_objective
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.run import Point
from .._kernel.verifier import Proof
from .._kernel.window import Window
from .cast import WindowCast, place_of
from .rate_wording import is_summed
from .script_classes import CODE, ClassCode
from .scripting import Scripting, slope_line, solution_code, solution_lines

_RUN = '''\
def run(first, iterations, tag=""):
    """The states x[k], and the point p[k][e] of each evaluation. Every answer is a new symbol."""
    x, p = [first], []
    for k in range(iterations):
        u = Matrix([Symbol(f"u{e}_{k}{tag}") for e in range(D.rows)])
        y = C * x[k] + D * u
        p.append([Point(y[e], u[e], Symbol(f"f{e}_{k}{tag}")) for e in range(D.rows)])
        x.append(A * x[k] + B * u)
    return x, p

'''


def _matrix(vectors: Sequence[Vector], columns: range) -> str:
    rows = (", ".join(CODE.number(row.get(j, ZERO)) for j in columns) for row in vectors)
    return f"Matrix([[{'], ['.join(rows)}]])"


def _columns(vectors: Sequence[Vector]) -> str:
    width = 1 + max((symbol for vector in vectors for symbol in vector), default=0)
    return _matrix(vectors, range(width))


class CodeCast(WindowCast):
    def name(self, point: Point) -> str:
        if point.origin is not None:
            e, k = place_of(point)
            return f"p[{k}][{e}]"
        return f"star[{point.port}]" if self.run.at_solution else f"p2[0][{self.twin_of(point)}]"

    def position(self, point: Point) -> str:
        return f"{self.name(point)}.y"

    def answer(self, point: Point) -> str:
        return f"{self.name(point)}.u"

    def state(self, part: int, k: object) -> str:
        return f"x[{k}][{part}] - {'x_star' if self.run.at_solution else f'x2[{k}]'}[{part}]"

    def solution(self) -> list[str]:
        return solution_code(self.system.problem)

    def evaluated(self, e: int, k: object) -> tuple[str, str, str]:
        return f"p[{k}][{e}].y", f"p[{k}][{e}].u", f"p[{k}][{e}].f"

    def at_solution(self, port: int) -> tuple[str, str, str]:
        return f"star[{port}].y", f"star[{port}].u", f"star[{port}].f"


class WindowScripting(Scripting):
    cast: CodeCast

    def __init__(self, run: Window) -> None:
        self.run, self.system, self.cast = run, run.system, CodeCast(run, CODE)

    def point(self, point: Point) -> str:
        return self.cast.name(point)

    def method(self) -> Iterator[str]:
        s = self.system
        yield "# The method: x+ = A x + B u and y = C x + D u, with u[e] an answer at y[e]."
        blocks = product((s.update, s.inputs), (range(s.n), range(s.n, s.n + s.p)))
        for name, block in zip("ABCD", blocks, strict=True):
            yield f"{name} = {_matrix(*block)}"

    def fixed_point(self) -> Iterator[str]:
        s, names = self.system, self.cast.solution()
        yield from solution_lines(s.problem)
        parts = (CODE.combination(x, names) for x in s.fixed_point or ())
        yield f"x_star = Matrix([{', '.join(parts)}])"
        yield f"owners = {list(s.owners)}  # the oracle of each evaluation"
        yield "u_star = Matrix([star[i].u for i in owners])"
        yield 'require(vanishes(*(A * x_star + B * u_star - x_star)), "x* is a fixed point")'
        yield f"for e in {s.queries}:"
        yield "    miss = (C * x_star + D * u_star)[e] - star[owners[e]].y"
        yield '    require(vanishes(miss), "at x*, the method asks at the solution")'

    def iterations(self, origin: str, classes: Sequence[ClassCode]) -> Iterator[str]:
        s, run = self.system, self.run
        first = f'Matrix(symbols("x:{s.n}"))'
        if s.start is not None:
            yield "# The first state is in the span of `start`, so all are in that of `span`."
            yield f"span, start = {_columns(s.states)}, {_columns(s.start)}"
            yield "whole = Matrix.hstack(span, start, A * span, B)"
            yield 'require(whole.rank() == span.rank(), "the states stay in the span")'
            first = 'span * Matrix(symbols(f"x:{span.cols}"))'
            if run.at_solution:
                yield 'require(span.row_join(x_star).rank() == span.rank(), "x* is in the span")'
        yield f"x, p = run({origin} + {first}, {len(run.iterations)})"
        for k, points in enumerate(run.iterations):
            for e in s.order or ():
                point, own = points[e], f"p[{k}][{e}]"
                if self.point(point) != own:
                    yield f"same_point({own}, {self.point(point)})"
                elif run.classes[point.port].only_slope is not None:
                    yield slope_line(run, classes, point, own, self.point(run.origins[e]))


class ContractionScripting(WindowScripting):
    def __init__(self, claim: ContractionClaim, _: Proof, run: Window) -> None:
        super().__init__(run)
        self.claim = claim

    def data(self) -> Iterator[str]:
        yield from self.method()
        yield f"rho = {CODE.number(self.claim.rho)}"

    def body(self, classes: Sequence[ClassCode]) -> Iterator[str]:
        yield _RUN
        yield f'x2, p2 = run(Matrix(symbols("z:{self.system.n}")), 1, "_second")'
        yield from self.iterations("x2[0]", classes)
        yield from definition("distance(k)", ["sum(d**2 for d in x[k] - x2[k])"])

    def left_side(self, condition: Condition) -> str:
        return "rho * distance(0) - distance(1)"

    def closing(self) -> str:
        return "The first iteration is any iteration, so the claim follows."


def definition(head: str, terms: Sequence[str]) -> Iterator[str]:
    yield f"\n\ndef {head}:"
    if len(terms) == 1:
        yield f"    return {terms[0]}\n\n"
    else:
        yield from ("    return (", *(f"        {term}" for term in terms), "    )\n\n")


class LyapunovScripting(WindowScripting):
    def __init__(self, claim: LyapunovClaim, proof: Proof, run: Window) -> None:
        super().__init__(run)
        self.claim = claim
        self.forms = {"V": Form(), "R": Form(), **proof.forms, **claim.forms}

    def data(self) -> Iterator[str]:
        yield from self.method()
        yield f"rho = {CODE.number(self.claim.rho)}"

    def _metric(self, quantity: Quantity, form: Form) -> list[str]:
        s, name = self.system, quantity.name if isinstance(quantity, Named) else ""
        if name == "state_distance":
            return ["sum(d**2 for d in x[k] - x_star)"]
        if name == "fixed_point_residual":
            return ["sum(d**2 for d in x[k + 1] - x[k])"]
        if isinstance(quantity, Named) and name == "distance":
            port = quantity.component - 1
            return [f"(p[k][{s.owners.index(port)}].y - star[{port}].y)**2"]
        if name == "duality_gap":
            pairs = ((s.owners.index(i), i) for i in terms_of_objective(s, self.claim.classes))
            gaps = (
                f"p[k][{e}].f - star[{i}].f - star[{i}].u * (p[k][{e}].y - star[{i}].y)"
                for e, i in pairs
            )
            return [f"{'+ ' * bool(index)}{gap}" for index, gap in enumerate(gaps)]
        return self.cast.terms(form, 1)

    def body(self, classes: Sequence[ClassCode]) -> Iterator[str]:
        claim = self.claim
        yield _RUN
        yield from self.fixed_point()
        yield from self.iterations("x_star", classes)
        for name, quantity in (("P", claim.P), ("T", claim.T)):
            if self.forms[name]:
                yield from definition(f"{name}(k)", self._metric(quantity, self.forms[name]))

    def chosen(self) -> Iterator[str]:
        for name in "VR":
            if self.forms[name]:
                terms = self.cast.terms(self.forms[name], self.claim.history + 1)
                yield from definition(f"{name}(k)", terms)

    def left_side(self, condition: Condition) -> str | None:
        claim, steps = self.claim, self.claim.steps
        if condition.name == "C0" and claim.constants is not None:
            a, b = claim.constants
            sums = [
                (a, "sum(d**2 for d in x[0] - x_star)"),
                (b, "sum(s.u**2 for s in star.values())"),
            ]
            return " ".join(CODE.signed([*sums, *[(-ONE, "V(0)")] * bool(self.forms["V"])]))
        rate = "rho * " if steps == 1 else f"rho**{steps} * "
        terms = {
            "C1": [(1, f"{rate}V", 0), (-1, "V", steps), *((-1, "R", k) for k in range(steps))],
            "C2": [(1, "V", 0), (-1, "P", 0)],
            "C3": [(1, "R", 0), (-1, "T", 0)],
            "C4": [(1, "R", 0), (-1, "R", 1)],
        }.get(condition.name, [(1, condition.name, 0)])
        present = [(ONE * s, f"{x}({k})") for s, x, k in terms if self.forms[x[-1]]]
        return " ".join(CODE.signed(present)) if present else None

    def closing(self) -> str:
        if not is_summed(self.claim):
            chain = f"{self.claim.subject}(k) <= V(k) <= rho**k * V(0)"
            chain += f" for k a multiple of {self.claim.steps}" * (self.claim.steps > 1)
        elif self.claim.last_iterate:
            chain = "(k + 1) * T(k) <= R(0) + ... + R(k) <= V(0)"
        else:
            chain = "T(0) + T(1) + ... <= V(0)"
        return f"Iteration 0 is any iteration, so {chain}."
