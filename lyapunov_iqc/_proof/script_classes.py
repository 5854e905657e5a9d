"""The classes' inequalities as Python, in terms of their constants.

These are written apart from the kernel's, so a script that passes is a second opinion on both.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from .._kernel.algebra import Number
from .._kernel.box import Ratio
from .._kernel.classes import Inequality, Part
from .._kernel.definition import Definition
from .._model.formulas import Style
from .._model.notation import Notation


@dataclass(frozen=True)
class Code(Notation):
    def number(self, exact: Fraction | Number) -> str:
        if isinstance(exact, Ratio):
            names = [f"t[{index}]" for index in range(len(exact.domain.names))]
            above, below = (
                f"({Style(number=self.number).sum(each, names).replace('^', '**')})"
                for each in (exact.top, exact.bottom)
            )
            return above if exact.bottom.is_one() else f"({above} / {below})"
        top, bottom = exact.numerator, exact.denominator
        return str(top) if bottom == 1 else f"Q({top}, {bottom})"

    def scaled(self, size: Number, text: str) -> str:
        return f"{self.number(size)} * {text}" if text and size != 1 else text or self.number(size)

    def divisible(self, exact: Number) -> str:
        """Python would divide two whole numbers in floats."""
        return self.number(exact) if isinstance(exact, Ratio) else f"Q({exact.p}, {exact.q})"

    def square(self, vector: str) -> str:
        return f"{_factor(vector)}**2"

    def product(self, left: str, right: str) -> str:
        return f"{_factor(left)} * {_factor(right)}"


def _factor(text: str) -> str:
    return f"({text})" if " " in text else text


CODE = Code()
_TANGENT = "df - b.u * dy - {low} * dy**2 / 2"
_SECTOR = ("(du - {low} * dy) * ({high} * dy - du)", "(du - {low} * dy) * dy")
_NORM = ("{norm}**2 * a.y * b.y - a.u * b.u",)
# By name. A second formula is for a class whose slopes have no upper bound.
_FORMULAS: dict[str, tuple[str, ...]] = {
    "interpolation": (_TANGENT + " - (du - {low} * dy)**2 / (2 * ({high} - {low}))", _TANGENT),
    "quadratic": (_TANGENT,),
    "tangent": ("df - b.u * dy",),
    "descent": ("b.u * dy + {high} * dy**2 / 2 - df",),
    **dict.fromkeys(
        ("sector", "sector condition", "strong monotonicity", "Lipschitz continuity"), _SECTOR
    ),
    "one slope": ("-((du - {low} * dy) ** 2)",),
    "monotonicity": ("du * dy",),
    "cocoercivity": ("du * dy - {beta} * du**2",),
    "minimum": ("df",),
    "zero on the set": ("df",),
    "homogeneity": ("df - a.u * a.y + b.u * b.y",),
    "gradient domination": ("a.u**2 - 2 * {mu} * df",),
    "bounded subgradient": ("{M}**2 - a.u**2",),
    "bounded subgradient at the solution": ("{M}**2 - b.u**2",),
    "diameter": ("{diameter}**2 - dy**2",),
    "lower growth": ("2 * df - {mu} * dy**2",),
    "upper growth": ("{L} * dy**2 - 2 * df",),
    "tangent under the growth": ("a.u * dy - a.u**2 / (2 * {L}) - df",),
    "restricted secant": ("a.u * dy - {mu} * dy**2",),
    "lower error bound": ("a.u**2 - {mu}**2 * dy**2",),
    "upper error bound": ("{L}**2 * dy**2 - a.u**2",),
    "weak Minty": ("a.u * dy + {eta} * a.u**2",),
    "relative error": ("a.y**2 - a.u**2",),
    "quadratic value": ("df - (a.u + b.u) * dy / 2",),
    "adjoint": ("a.u * b.y - a.y * b.u",),
    "norm": _NORM,
    "norm of the adjoint": _NORM,
    "least gain": ("a.u * b.u - {least}**2 * a.y * b.y",),
    "least gain of the adjoint": ("a.u * b.u - {least_adjoint}**2 * a.y * b.y",),
    "curvature": (
        "({low} + {high}) * (a.u * b.y + a.y * b.u) / 2 - {low} * {high} * a.y * b.y - a.u * b.u",
    ),
}
# The least and the greatest slope, where they are not plain mu and L.
_SLOPES = {
    "Smooth": ("(-{L})", "{L}"),
    "Lipschitz": ("(-{L})", "{L}"),
    "WeaklyConvex": ("(-{mu})", ""),
    "Cocoercive": ("0", "(1 / {beta})"),
    "Linear": ("(-{norm})", "{norm}"),
    "Mixing": ("(-{sigma})", "{sigma}"),
}


class ClassCode:
    """One component's constants, each under a name such as mu1."""

    def __init__(self, member: Definition, number: int) -> None:
        self.member, self._names = member, list[dict[str, str]]()
        self.constants: dict[str, Number] = {}
        for part in member.parts:
            self._names.append({})
            for key, value in part.constants.items():
                if isinstance(value, fmpq | Ratio) and not part.custom:
                    name = f"{key}{number}"
                    name += f"_{len(self._names)}" * (name in self.constants)
                    self._names[-1][key], self.constants[name] = name, value

    def _fields(self, index: int) -> dict[str, str]:
        part, names = self.member.parts[index], dict(self._names[index])
        if part.adjoint_sign and names.keys() >= {"least", "least_adjoint"}:
            names["least"] = names[max(("least", "least_adjoint"), key=part.constants.__getitem__)]
        names |= {"norm": names["sigma"]} if part.mixing else {}
        usual = (names.get("mu", "0"), names.get("L", ""))
        if part.blocks:
            usual = ("0", f"({' + '.join(names.values())})")
        for end, text in zip(("low", "high"), _SLOPES.get(part.name, usual), strict=True):
            if (slope := getattr(part, end)) is not None:
                plain = part.custom or (part.adjoint_sign == -1 and end == "low")
                names[end] = CODE.number(slope) if plain else text.format(**names)
        return names

    def slopes(self) -> dict[str, str]:
        """Of the whole class, from whichever parts set them."""
        return {
            end: self._fields(index)[end]
            for end in ("low", "high")
            for index, part in enumerate(self.member.parts)
            if getattr(part, end) is not None and getattr(part, end) == getattr(self.member, end)
        }

    def formula(self, each: Inequality) -> str:
        name = re.sub(r"^joint | #\d+$", "", each.name)
        owners = [i for i, part in enumerate(self.member.parts) if _states(part, name, each)]
        if name == "tangent under the growth" and not owners:
            grown = [i for i, part in enumerate(self.member.parts) if part.growth]
            owners = [grown[int(each.name.partition("#")[2] or 1) - 1]]
        part = self.member.parts[owners[0]] if owners else None
        if name not in _FORMULAS or (part is not None and part.custom):
            vectors = ["a.y", "a.u", "b.y", "b.u"] if each.sides else ["dy", "du", "b.y", "b.u"]
            return " ".join(CODE.terms(each.form, vectors, ["df"]))
        fields = self._fields(owners[0]) if owners else self.slopes()
        ends = part or self.member
        open_ended = ends.high is None or (name == "interpolation" and ends.low == ends.high)
        text = _FORMULAS[name][-open_ended].format(**fields)
        return re.sub(r" - 0 \* dy(\*\*2 / 2)?| - 0(?=\))", "", text)


def _states(part: Part, name: str, each: Inequality) -> bool:
    stated = (*part.inequalities, *part.consequences)
    return any((other.name, other.form) == (name, each.form) for other in stated)


def constant_lines(classes: Sequence[ClassCode], body: str) -> Iterator[str]:
    """Those that the proof reads. It holds whatever the others are."""
    read = set(re.findall(r"\w+", body))
    for name, value in (pair for each in classes for pair in each.constants.items()):
        if name in read:
            yield f"{name} = {CODE.divisible(value)}"
