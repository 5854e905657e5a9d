"""A claim together with its proof."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from .. import _exact as ex
from .._files import FilePath
from .._interrupts import whole_imports
from .._kernel.algebra import Form
from .._kernel.claims import Claim, IterationClaim, Proof, RunClaim
from .._kernel.errors import InputError, VerificationError
from .._kernel.region import BoxProof, RegionClaim
from .._kernel.verifier import verify
from .._model.algorithm import Algorithm, algorithm_with
from .._model.classes import OracleClass
from .._model.registry import public_class
from .._model.reports import table
from .._names import printable
from .._numbers import Number, nonnegative, to_fmpq, to_fraction
from . import document, journal, script, storage
from .iteration_setting import variables_of
from .kinds import kind_of, shape_of_unknowns
from .script_regions import region_script
from .statement import Statement, run_claim, stated_claim
from .text import claim_lines, proof_lines


@dataclass(frozen=True, repr=False)
class Certificate:
    """A claim about a method, and the numbers that prove it, all as exact rationals.

    Results carry certificates that have passed `verify`. One that was loaded from a file is
    only a claim until you call `verify` on it.

    The Lyapunov function V is the quadratic form with the matrix `Q` in the vectors named by
    `variables`, plus `q` times the differences f(y) - f(y*). The residual R has `S` and `s`.
    """

    _claim: Claim
    _proof: Proof

    def verify(self) -> bool:
        """Check the proof in exact arithmetic, with no solver.

        Returns True, or raises `VerificationError`, which names the condition that fails.
        """
        verify(self._claim, self._proof)
        return True

    def _lacks(self, wanted: str) -> AttributeError:
        kind = kind_of(self._claim).name if isinstance(self._claim, RunClaim) else "region"
        return AttributeError(f"a certificate of the kind {kind!r} has no {wanted}")

    def _iterated(self, wanted: str) -> IterationClaim:
        if not isinstance(self._claim, IterationClaim):
            raise self._lacks(wanted)
        return self._claim

    def _level(self, name: str) -> Fraction:
        if not hasattr(self._claim, name):
            raise self._lacks(name)
        return to_fraction(getattr(self._claim, name))

    @property
    def rho(self) -> Fraction:
        return self._level("rho")

    @property
    def bound(self) -> Fraction:
        """What a certificate of `worst_case` or `noise_gain` proves."""
        return self._level("bound")

    @property
    def method(self) -> Algorithm:
        return algorithm_with(self._iterated("method").system)

    @property
    def classes(self) -> tuple[OracleClass, ...]:
        return tuple(map(public_class, stated_claim(self._claim).classes))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the claim takes for granted, such as the inequality of a user's own class."""
        return tuple(Statement(self._claim).assumptions())

    @property
    def variables(self) -> tuple[str, ...]:
        """The vectors that the rows and columns of `Q` and `S` stand for."""
        return tuple(variables_of(self._iterated("variables")))

    def _arrays(self, name: str) -> tuple[ex.Fractions, ex.Fractions]:
        claim = self._iterated("Lyapunov function")
        if claim.unknowns:
            form, (size, count) = self._proof.forms.get(name, Form()), shape_of_unknowns(claim)
        else:
            form, size, count = claim.forms["P"] if name == "V" else Form(), claim.system.n, 0
        values = ex.to_fractions(ex.dense([form.values], count)).ravel()
        return ex.to_fractions(ex.gram_of(form, size)), values

    @property
    def Q(self) -> ex.Fractions:
        return self._arrays("V")[0]

    @property
    def q(self) -> ex.Fractions:
        return self._arrays("V")[1]

    @property
    def S(self) -> ex.Fractions:
        return self._arrays("R")[0]

    @property
    def s(self) -> ex.Fractions:
        return self._arrays("R")[1]

    @property
    def multipliers(self) -> dict[str, dict[str, Fraction]]:
        """For each condition, the weight of each inequality that its proof uses."""
        if self._proof.pieces:
            raise AttributeError("a certificate of the kind 'region' has multipliers for each box")
        return {
            condition: {printable(str(use)): to_fraction(w) for use, w in weights.items()}
            for condition, weights in self._proof.multipliers.items()
        }

    def save(self, path: FilePath) -> None:
        """Write the whole claim and its proof as JSON."""
        storage.save(path, self._claim, self._proof)

    @classmethod
    def load(cls, path: FilePath, *, limits: bool = True) -> Certificate:
        """Read a file as data. Nothing in it is run, and nothing is believed until `verify`.

        A file that is huge, or would take minutes to check, is refused unless `limits` is False.
        """
        return cls(*storage.load(path, limits))

    def simplify(self, slack: Number = 1e-3) -> Certificate:
        """A verified certificate with few inequalities, a sparse V and short numbers.

        A rate or a bound that is a simple fraction is proved exactly. The proof is never longer
        than this one, and is this one if no shorter is found. A linear rate keeps a constant
        only where that takes no inequality; otherwise its bound is rho^k V_0.

        Parameters
        ----------
        slack : float
            The most that may be given up for short numbers: rho rises by at most `slack`, and
            by at most a twentieth of 1 - rho. The constant of an O(1/k) rate, or a bound, rises
            by at most this share of itself.
        """
        with whole_imports():
            from .._simplify.shorten import shortened

        room = to_fmpq(nonnegative(slack, "slack"))
        if not isinstance(self._claim, RunClaim):
            raise InputError(
                "a certificate of the kind 'region' cannot be simplified; that takes the "
                "certificate of one method, as from `find_certificate` at one point of a region"
            )
        self.verify()
        return verified(*shortened(self._claim, self._proof, room))

    def to_latex(self) -> str:
        """The theorem and its proof, for an appendix. It needs amsmath, and verifies first.

        Call `simplify` first for a proof that a person can follow.
        """
        self.verify()
        return document.as_latex(journal.article(self._claim, self._proof))

    def to_sympy(self) -> str:
        """The text of a script that checks the proof with SymPy alone. It verifies first.

        A run of over 150 vectors is refused, as is one whose numbers would fill 3 MB.
        """
        self.verify()
        script.require_short_script(run_claim(self._claim))
        if isinstance(self._claim, RegionClaim):
            return region_script(self._claim, self._proof.pieces)
        return script.script(run_claim(self._claim), self._proof)

    def _repr_markdown_(self) -> str | None:
        """What `to_latex` gives, for a notebook. A claim that is not proved is no theorem."""
        try:
            self.verify()
        except VerificationError:
            return None
        return document.as_markdown(journal.article(self._claim, self._proof))

    def __repr__(self) -> str:
        return table(
            "certificate",
            [*claim_lines(Statement(self._claim)), *proof_lines(self._claim, self._proof)],
        )


def claim_of(certificate: Certificate) -> Claim:
    return certificate._claim


def proof_of(certificate: Certificate) -> Proof:
    return certificate._proof


def verified(claim: Claim, proof: Proof) -> Certificate:
    """The only way by which an analysis gets a certificate."""
    certificate = Certificate(claim, proof)
    certificate.verify()
    return certificate


def verify_box(claim: RegionClaim, piece: BoxProof) -> None:
    """That one proof holds on its own box."""
    verify(replace(claim, boxes=(piece.box,)), Proof({}, {}, (piece,)))
