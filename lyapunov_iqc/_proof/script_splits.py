"""What a SymPy script needs for a run whose vectors split into orthogonal parts."""

from collections.abc import Callable, Iterator

from .._kernel.parts import BLOCK_SMOOTH, ORTHOGONAL, SplitRun
from .._kernel.problem import Problem
from .._kernel.run import Point, Use
from .script_classes import CODE
from .script_runs import RunCode, solution_code

# It replaces two helpers that take a vector for one symbol.
_TOOLS = '''
pieces = {}  # each symbol is the sum of these, which are orthogonal to each other
is_zero_in_one_part = is_zero


def split(vector):
    """From here on, it is written in its parts."""
    for each in sympify(vector).free_symbols - set(globals().get("t", ())) - pieces.keys():
        pieces[each] = own = [Dummy() for _ in range(PARTS)]
        pieces.update({x: [x * int(y is x) for y in own] for x in own})
        known[each] = sum(own)
    return vector


def part(vector, number=0):
    """A block; or, with rows, 0 for their mean and 1 for the deviation from it."""
    own = sympify(split(vector))
    return own.xreplace({x: pieces[x][number] for x in own.free_symbols & pieces.keys()})


def is_zero(vector):
    for number in range(PARTS):
        is_zero_in_one_part(part(vector, number))


def one_slope(a, b, low, high, _):
    require(vanishes(low - high), "the class has one slope")
    is_zero(a.u - b.u - low * (a.y - b.y))


def mixes(a):
    """A mixing matrix takes a deviation to a deviation."""
    require(vanishes(part(a.y)), "only a deviation is mixed")
    is_zero(part(a.u))


def same_in_each_row(a, length):
    """One function has one result, for a query that all rows share."""
    require(vanishes(part(a.y + length * a.u, 1)), "all rows make the same query")
    is_zero(part(a.u, 1))


def mean_of_the_rows(a, b):
    """a is of each row's own function, and b of their mean. Their values agree too."""
    require(vanishes(a.y - b.y, part(a.y, 1)), "all rows are at the mean's point")
    is_zero(part(a.u) - b.u)
    return a.f - b.f


def orthogonal(a, b):
    pairs = ((i, j) for i in range(PARTS) for j in range(PARTS) if i != j)
    require(any(vanishes(a - part(a, i), b - part(b, j)) for i, j in pairs), "two parts differ")
    return a * b


def smooth_in_block(number, low, L):
    """Less its least curvature, the function is convex, and smooth in that block."""

    def inequality(a, b):
        dy, change = a.y - b.y, part(a.u - b.u - low * (a.y - b.y), number)
        return a.f - b.f - b.u * dy - low * dy**2 / 2 - change**2 / (2 * (L - low))

    return inequality

'''


def tools(problem: Problem) -> list[str]:
    return [f"PARTS = {problem.parts}", _TOOLS] * bool(problem.parts)


def about_the_solution(problem: Problem) -> Iterator[str]:
    names = solution_code(problem)
    for index in problem.parameters if problem.parts else ():
        mean = names[problem.means.get(index, index)]
        yield (
            f"is_zero(part({names[index]}) - {mean})" if problem.means else f"split({names[index]})"
        )


def about_an_output(run: SplitRun, point: Point, name: Callable[[Point], str]) -> Iterator[str]:
    """Where it is first made."""
    if point.channel in run.problem.mixing:
        yield f"mixes({name(point)})"
    if any(point is each for each in run.shared):
        yield f"same_in_each_row({name(point)}, {CODE.number(run.steps[point.place[0]].length)})"
    for own, mean in run.tied:
        if point.place == max(own.place, mean.place):
            yield f"mean_of_the_rows({name(own)}, {name(mean)})"


def fact_of_the_split(code: RunCode, run: SplitRun, use: Use) -> str:
    """A function and its two arguments."""
    first, second, *more = run.about[use]
    if use.inequality.startswith(ORTHOGONAL):
        sides = (CODE.combination(run.expand(x), code.symbols) for x in (first, second))
        return ", ".join(["orthogonal", *sides])
    ends = f"{code.point(first)}, {code.point(second)}"
    if use.inequality.startswith(BLOCK_SMOOTH):
        block, low, high = more
        return f"smooth_in_block({block}, {CODE.divisible(low)}, {CODE.divisible(high)}), {ends}"
    origins = f"star[{first.channel}].f + star[{second.channel}].f"
    return f"lambda a, b: mean_of_the_rows(a, b) - {origins}, {ends}"
