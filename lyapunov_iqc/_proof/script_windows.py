"""Some iterations of a method with constant coefficients, as the parts of a SymPy script."""

from collections.abc import Generator, Iterator, Sequence
from itertools import product

from .._kernel.algebra import ZERO, Form, Vector
from .._kernel.claims import Conclusion, IterationClaim, Proof
from .._kernel.metrics import Named, terms_of_objective
from .._kernel.noise import is_noisy
from .._kernel.run import Point, Use
from .._kernel.window import Window
from .._model.notation import When
from .naming import WindowNames
from .script_classes import CODE, ClassCode
from .script_runs import RunCode, slope_line, solution_code, solution_lines

_RUN = """\
def run(first, iterations, tag=""):
    \"""The states x[k], and the point p[k][e] of each evaluation. Every output is a new symbol.\"""
    x, p = [first], []
    for k in range(iterations):
        u = Matrix([Symbol(f"u{{e}}_{{k}}{{tag}}") for e in range(D.rows)])
{noise}        y = C * x[k] + D * {received}{moved_y}
        p.append([Point(y[e], u[e], Symbol(f"f{{e}}_{{k}}{{tag}}")) for e in range(D.rows)])
        x.append(A * x[k] + B * {received}{moved_x})
    return x, p

"""
# The matrices have taken the letter D.
_FUNCTIONS = {"D": "distance", "G": "gradients"}
_NOISE = """\
        w = Matrix([noise(e, k) if e in noisy and k < noisy_until else 0 for e in range(D.rows)])
        made.extend(each for e in order for each in (u[e], w[e]))
"""


def _matrix(vectors: Sequence[Vector], columns: range) -> str:
    rows = (", ".join(CODE.number(row.get(j, ZERO)) for j in columns) for row in vectors)
    return f"Matrix([[{'], ['.join(rows)}]])"


def _columns(vectors: Sequence[Vector]) -> str:
    width = 1 + max((symbol for vector in vectors for symbol in vector), default=0)
    return _matrix(vectors, range(width))


def definition(head: str, terms: Sequence[str]) -> Iterator[str]:
    yield f"\n\ndef {head}:"
    if len(terms) == 1:
        yield f"    return {terms[0]}\n\n"
    else:
        yield from ("    return (", *(f"        {term}" for term in terms), "    )\n\n")


class WindowCode(WindowNames, RunCode):
    def __init__(self, claim: IterationClaim, proof: Proof, run: Window) -> None:
        super().__init__(run, CODE)
        self.claim, self.forms = claim, {**proof.forms, **claim.forms}
        s, has_noise = claim.system, claim.conclusion is Conclusion.AVERAGE
        self._noisy = [
            e for e in s.queries if has_noise and is_noisy(s, run.classes[s.owners[e]], e)
        ]

    def point(self, point: Point) -> str:
        if not point.place:
            return f"star[{point.channel}]"
        e, k = point.place
        return f"p{'2' * (point.origin is None)}[{k}][{e}]"

    def state(self, part: int, k: When) -> str:
        return f"x[{k}][{part}] - {'x_star' if self.run.at_solution else f'x2[{k}]'}[{part}]"

    def solution(self) -> list[str]:
        return solution_code(self.system.problem)

    def noise(self, e: int, k: int) -> str:
        return f"noise({e}, {k})"

    def evaluated(self, e: int, later: int, k: str = "") -> tuple[str, str, str]:
        point = f"p[{k}{f'+{later}' * bool(later)}][{e}]"
        return f"{point}.y", f"{point}.u", f"{point}.f"

    def at_solution(self, channel: int) -> tuple[str, str, str]:
        return f"star[{channel}].y", f"star[{channel}].u", f"star[{channel}].f"

    def form_symbol(self, name: str, k: object) -> str:
        return name if name == "variance" else f"{_FUNCTIONS.get(name, name)}({k})"

    def assumed(self, use: Use) -> str:
        noise, other = self.fact(use)
        return (
            f"at_least, variance, {noise}**2" if noise == other else f"zero_mean, {noise}, {other}"
        )

    def data(self) -> Iterator[str]:
        s = self.system
        yield "# The method: x+ = A x + B u and y = C x + D u, with u[e] an output at y[e]."
        blocks = product((s.update, s.inputs), (range(s.n), range(s.n, s.n + s.p)))
        for name, block in zip("ABCD", blocks, strict=True):
            yield f"{name} = {_matrix(*block)}"

    def _fixed_point(self) -> Iterator[str]:
        s, names = self.system, self.solution()
        yield from solution_lines(s.problem)
        yield f"owners = {list(s.owners)}  # the oracle of each evaluation"
        yield "u_star = Matrix([star[i].u for i in owners])"
        if s.fixed_point is None:
            yield "# The claim assumes a fixed point, and measures the maps' outputs from it."
            yield f'x_star = Matrix(symbols("x_star:{s.n}"))'
            yield "y_moved = Matrix([star[i].y for i in owners]) - C * x_star - D * u_star"
            yield "x_moved = x_star - A * x_star - B * u_star"
            return
        yield f"x_star = Matrix([{', '.join(CODE.combination(x, names) for x in s.fixed_point)}])"
        yield 'require(vanishes(*(A * x_star + B * u_star - x_star)), "x* is a fixed point")'
        yield f"for e in {s.queries}:"
        yield "    miss = (C * x_star + D * u_star)[e] - star[owners[e]].y"
        yield '    require(vanishes(miss), "at x*, the method evaluates at the solution")'

    def _first_state(self) -> Generator[str, None, str]:
        s, origin = self.system, "x_star" if self.run.at_solution else "x2[0]"
        if not any(self.run.states[0]):
            return origin
        if s.start is None:
            return f'{origin} + Matrix(symbols("x:{s.n}"))'
        yield "# The first state is in the span of `start`, so all are in that of `span`."
        yield f"span, start = {_columns(s.states)}, {_columns(s.start)}"
        yield "whole = Matrix.hstack(span, start, A * span, B)"
        yield 'require(whole.rank() == span.rank(), "the states stay in the span")'
        if self.run.at_solution and s.fixed_point:
            yield 'require(span.row_join(x_star).rank() == span.rank(), "x* is in the span")'
        return f'{origin} + span * Matrix(symbols(f"x:{{span.cols}}"))'

    def body(self, classes: Sequence[ClassCode]) -> Iterator[str]:
        s, run = self.system, self.run
        if self._noisy:
            until = 1 + max((k for _, k in run.noises.values()), default=-1)
            yield f"order, noisy, noisy_until = {list(s.order or ())}, {self._noisy}, {until}"
            yield 'variance, made = Symbol("variance"), []  # the outputs and noises, as they come'
        moved = run.at_solution and s.fixed_point is None
        yield _RUN.format(
            noise=_NOISE * bool(self._noisy),
            received="(u + w)" if self._noisy else "u",
            moved_y=" + y_moved" * moved,
            moved_x=" + x_moved" * moved,
        )
        twin = f'x2, p2 = run(Matrix(symbols("z:{s.n}")), {run.length}, "_second")'
        yield from self._fixed_point() if run.at_solution else [twin]
        first = yield from self._first_state()
        yield f"x, p = run({first}, {run.length})"
        for k, points in enumerate(run.iterations):
            for e in s.order or ():
                point, own = points[e], f"p[{k}][{e}]"
                if self.point(point) != own:
                    yield f"same_point({own}, {self.point(point)})"
                elif run.classes[point.channel].only_slope is not None:
                    yield slope_line(run, classes, point, own, self.point(run.origins[e]))
        for name in (
            name for name, form in self.claim.forms.items() if form and name != "variance"
        ):
            if name in self.claim.metrics or self.claim.constants:
                yield from definition(self.form_symbol(name, "k"), self._fixed(name))

    def _fixed(self, name: str) -> list[str]:
        s, quantity = self.system, self.claim.metrics.get(name)
        ready = quantity.name if isinstance(quantity, Named) else name
        if ready in ("state_distance", "D"):
            return [f"sum(d**2 for d in x[k] - {'x_star' if self.run.at_solution else 'x2[k]'})"]
        if ready == "G":
            return ["sum(s.u**2 for s in star.values())"]
        if ready == "fixed_point_residual":
            return ["sum(d**2 for d in x[k + 1] - x[k])"]
        if isinstance(quantity, Named) and ready == "distance":
            channel = quantity.component - 1
            return [f"(p[k][{s.owners.index(channel)}].y - star[{channel}].y)**2"]
        if ready == "duality_gap":
            pairs = ((s.owners.index(i), i) for i in terms_of_objective(s, self.claim.classes))
            gaps = (
                f"p[k][{e}].f - star[{i}].f - star[{i}].u * (p[k][{e}].y - star[{i}].y)"
                for e, i in pairs
            )
            return [f"{'+ ' * bool(index)}{gap}" for index, gap in enumerate(gaps)]
        return self.terms(self.forms[name], 1, tilts=not self._noisy)

    def chosen(self) -> Iterator[str]:
        for name in self.claim.unknowns:
            if (form := self.forms.get(name, Form())) or name == "V":
                terms = self.terms(form, self.claim.history + 1, tilts=not self._noisy)
                yield from definition(f"{name}(k)", terms)
