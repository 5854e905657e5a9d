"""Claims about a method with constant coefficients, as the fields of a file."""

from dataclasses import replace

from .. import _exact as ex
from .._kernel.metrics import READY, Named, Quantity
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.verifier import Multipliers
from .._model.algorithm import method_name
from .._model.check import require_fit
from .._names import match
from .._numbers import whole
from . import fields as f
from .workload import form_shape, require_modest, require_small_window

CONTRACTION_KEYS = ("rho", "method", "classes")
LYAPUNOV_KEYS = (
    *CONTRACTION_KEYS,
    *("P", "T", "history", "steps", "last_iterate", "constants", "V", "R"),
)
_OTHER_NAMES = {"gradient_norm": "optimality_residual"}


def named(name: object, component: object) -> Named:
    name = match(name, [*READY, *_OTHER_NAMES], "metric")
    return Named(_OTHER_NAMES.get(name, name), whole(component, "component (counted from 1)", 1))


def write_contraction(claim: ContractionClaim | LyapunovClaim, _: f.Forms) -> f.Fields:
    method, classes = f.write_method(claim.system), f.write_classes(claim.classes)
    return {"rho": str(claim.rho), "method": method, "classes": classes}


def write_quantity(quantity: Quantity, claim: LyapunovClaim) -> f.Fields:
    if isinstance(quantity, Named):
        return {"name": quantity.name, "component": quantity.component}
    return f.write_form(quantity, *form_shape(claim.system, 0))


def write_lyapunov(claim: LyapunovClaim, forms: f.Forms) -> f.Fields:
    shape = form_shape(claim.system, claim.history)
    return write_contraction(claim, forms) | {
        "P": write_quantity(claim.P, claim),
        "T": write_quantity(claim.T, claim),
        "history": claim.history,
        "steps": claim.steps,
        "last_iterate": claim.last_iterate,
        "constants": claim.constants and [str(c) for c in claim.constants],
        **{name: f.write_form(form, *shape) for name, form in sorted(forms.items(), reverse=True)},
    }


def _read_common(fields: f.Fields) -> ContractionClaim:
    system, classes = f.read_method(fields["method"]), f.read_classes(fields["classes"])
    require_fit(system.problem, classes, method_name(system))
    return ContractionClaim(system, classes, f.number(fields["rho"], "rho"))


def read_contraction(fields: f.Fields, weights: Multipliers) -> tuple[ContractionClaim, f.Forms]:
    claim = _read_common(fields)
    require_modest(claim, {}, weights)
    return claim, {}


def read_lyapunov_claim(fields: f.Fields) -> LyapunovClaim:
    common = _read_common(fields)
    P, T = (_read_quantity(fields[name], name, form_shape(common.system, 0)) for name in "PT")
    history, steps = whole(fields["history"], "history", 0), whole(fields["steps"], "steps", 1)
    last_iterate = f.typed(fields["last_iterate"], bool, "last_iterate")
    claim = LyapunovClaim(
        common.system, common.classes, P, T, common.rho, history, steps, last_iterate
    )
    require_small_window(claim)
    if fields["constants"] is None:
        return claim
    a, b = ex.read_matrix(fields["constants"], "constants", 1, 2).entries()
    return replace(claim, constants=(a, b))


def read_lyapunov(fields: f.Fields, weights: Multipliers) -> tuple[LyapunovClaim, f.Forms]:
    claim = read_lyapunov_claim(fields)
    shape = form_shape(claim.system, claim.history)
    forms = {name: f.read_form(fields[name], name, *shape) for name in ("V", "R")}
    require_modest(claim, forms, weights)
    return claim, forms


def _read_quantity(value: object, name: str, shape: tuple[int, int]) -> Quantity:
    if "name" not in map(str.casefold, f.typed(value, dict, name)):
        return f.read_form(value, name, *shape)
    return named(**f.table(value, ("name", "component"), name))
