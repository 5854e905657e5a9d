"""A noise claim in words, and as the fields of a file."""

from collections.abc import Iterator
from dataclasses import replace

from .._kernel.algebra import ONE, Form
from .._kernel.metrics import Named
from .._kernel.noise import NoiseClaim
from .._kernel.rates import LyapunovClaim
from .._kernel.verifier import Multipliers, Proof
from .._model.algorithm import method_name
from .._model.check import require_fit
from .._numbers import whole
from . import fields as f
from .notation import Notation
from .rate_wording import LyapunovWording, SystemWording
from .wording import Line, labelled
from .workload import form_shape, require_modest, require_small_window

KEYS = ("bound", "method", "classes", "component", "history", "V")


def like_a_rate(claim: NoiseClaim) -> LyapunovClaim:
    """The claim whose V has the same shape."""
    metric = Named("distance", claim.component)
    return LyapunovClaim(claim.system, claim.classes, Form(), metric, ONE, claim.history)


class NoiseWording(SystemWording):
    def __init__(self, claim: NoiseClaim, notation: Notation) -> None:
        super().__init__(claim.system, claim.classes, notation)
        self.claim, self._metric = claim, Named("distance", claim.component)

    def metric(self) -> str:
        return self.formula(self._metric, "")

    def conclusion(self) -> str:
        n = self.notation
        mean = n.pick("limsup_K (1/K) sum_{k<K} E", r"\limsup_K \frac1K \sum_{k<K} \mathrm{E}")
        variance = n.pick("sigma^2", r"\sigma^2")
        return f"{mean} {self.metric()} {n.at_most} {n.number(self.claim.bound)} {variance}"

    def definitions(self) -> Iterator[str]:
        return self.explain(self._metric)

    def provisos(self) -> Iterator[str]:
        yield (
            "the method gets each forward step's answer, other than a linear map's, with noise "
            "added; given the past, the noise has mean 0 and a mean square of at most sigma^2"
        )
        yield "repeated calls at one point of a traced step count as one, and share their noise"
        yield from super().provisos()
        yield from self.special_solutions()

    def form_lines(self, proof: Proof) -> Iterator[Line]:
        short = LyapunovWording(like_a_rate(self.claim), replace(self.notation, rounds=True))
        yield from labelled("V", short.form_terms(proof.forms["V"]))


def write(claim: NoiseClaim, forms: f.Forms) -> f.Fields:
    return {
        "bound": str(claim.bound),
        "method": f.write_method(claim.system),
        "classes": f.write_classes(claim.classes),
        "component": claim.component,
        "history": claim.history,
        "V": f.write_form(forms["V"], *form_shape(claim.system, claim.history)),
    }


def read(fields: f.Fields, multipliers: Multipliers) -> tuple[NoiseClaim, f.Forms]:
    system, classes = f.read_method(fields["method"]), f.read_classes(fields["classes"])
    require_fit(system.problem, classes, method_name(system))
    component = f.index(fields["component"], len(classes), "component") + 1
    history = whole(fields["history"], "history", 0)
    claim = NoiseClaim(system, classes, component, f.number(fields["bound"], "bound"), history)
    require_small_window(like_a_rate(claim))
    forms = {"V": f.read_form(fields["V"], "V", *form_shape(system, history))}
    require_modest(replace(like_a_rate(claim), rho=claim.bound), forms, multipliers)
    return claim, forms
