"""Whatever is proved can be saved and loaded."""

from fractions import Fraction

import pytest
from shorthand import F, al

import lyapunov_iqc as li
from lyapunov_iqc._cli.main import main


def saved_and_loaded(certificate, folder, **options):
    certificate.save(folder / "proof.json")
    loaded = li.Certificate.load(folder / "proof.json", **options)
    assert loaded.verify()
    return loaded


@pytest.mark.parametrize("name", ["x^k", "x'", "x_{k-1}", "y", "a b", "u[0]", "x\n"])
def test_a_state_may_have_any_name(name, workdir):
    method = li.Algorithm([[1]], [[-1]], [[1]], [[0]], state_names=[name])
    certificate = li.worst_case(method, F(0, 1), iterations=2).certificate
    assert saved_and_loaded(certificate, workdir) == certificate


def test_a_run_may_have_over_a_hundred_components(workdir):
    def loop(*arguments):
        *terms, x = arguments
        return x - sum(f.grad(x) for f in terms) / len(terms)

    certificate = li.worst_case(loop, [F(1, 1)] * 101, metric="distance").certificate
    assert len(saved_and_loaded(certificate, workdir).classes) == 101


def test_a_proof_past_the_limits_is_saved_and_loads_on_request(workdir, monkeypatch):
    certificate = li.linear_rate(al.gradient_descent(Fraction(1, 7)), F(1, 10)).certificate
    monkeypatch.setattr("lyapunov_iqc._limits.MULTIPLIERS", 0)
    assert saved_and_loaded(certificate, workdir, limits=False) == certificate
    with pytest.raises(li.InputError, match="limits=False"):
        li.Certificate.load("proof.json")
    assert (main(["verify", "proof.json"]), main(["verify", "proof.json", "--no-limits"])) == (2, 0)
