"""A sweep's CSV through pandas, and what an interrupted sweep leaves."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from shorthand import ROOT, gradient_rate

import lyapunov_iqc as li
from lyapunov_iqc._cli.main import main
from lyapunov_iqc._cli.problem import ProblemFile

STORED = ROOT / "tests" / "stored"


@pytest.fixture(params=["version 1", "version 2", "to_pandas"])
def source(request):
    """A sweep, and its table as pandas has it."""
    path = STORED / ("sweep_v1.csv" if request.param == "version 1" else "sweep_v2.csv")
    grid = li.Sweep.load(path)
    return grid, grid.to_pandas() if request.param == "to_pandas" else pd.read_csv(path)


@pytest.fixture
def loaded(tmp_path):
    def load(frame, **options):
        frame.to_csv(tmp_path / "again.csv")
        return li.Sweep.load(tmp_path / "again.csv", **options)

    return load


def points(grid):
    frame = grid.to_pandas().fillna(-1)
    return sorted(zip(frame.gamma, frame.L, frame.status, frame.rho, strict=True))


CHANGES = {
    "an index": lambda f: f,
    "two indices": lambda f: f.reset_index(),
    "sorted": lambda f: f.sort_values(["rho", "L"]),
    "added last": lambda f: f.assign(factor=f.rho**0.5, kappa=f.L * 2, note="seen"),
    "added first": lambda f: pd.concat([(f.gamma * f.L).rename("step"), f], axis=1),
    "reversed": lambda f: f[f.columns[::-1]],
    "a parameter moved": lambda f: f[[*f.columns.drop("gamma"), "gamma"]],
    "no margin or reason": lambda f: f.drop(columns=["margin", "reason"]),
    "no point": lambda f: f.drop(columns="point", errors="ignore"),
    "no last column": lambda f: f.iloc[:, :-1],
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=list(CHANGES))
def test_a_table_comes_back_from_pandas(change, source, loaded):
    grid, frame = source
    again = loaded(change(frame))
    assert {name: values.dtype for name, values in again.axes.items()} == {"gamma": float, "L": int}
    assert points(again) == points(grid)


def test_any_one_column_can_be_dropped_without_losing_a_digit(loaded, tmp_path):
    values = {"gamma": [0.1 / 3, Fraction(1, 7), 0.3], "L": [10, 5]}
    grid = li.sweep(gradient_rate, values, workers=1)
    grid.save(tmp_path / "grid.csv")
    frame = pd.read_csv(tmp_path / "grid.csv").round(3)
    for column in frame.columns[:-1]:
        again = loaded(frame.drop(columns=column), analysis=gradient_rate)
        assert points(again) == points(grid)
        assert again.axes["L"].tolist() == [10, 5]
    assert again.certificate(gamma=1 / 7, L=5).method.B[0, 0] == Fraction(-1, 7)
    assert list(loaded(frame.rename(columns={"gamma": "step"})).axes) == ["step", "L"]
    assert loaded(grid.to_pandas()).axes["L"].tolist() == [10, 5]


def test_filtered_rows_load_on_request_as_gaps(source, loaded):
    grid, frame = source
    kept = frame[frame.status != "no_certificate"]
    with pytest.raises(li.InputError, match=r"2 of its rows are missing.*gaps=True"):
        loaded(kept)
    again = loaded(kept, gaps=True)
    np.testing.assert_array_equal(again.status == "pending", grid.status == "no_certificate")
    np.testing.assert_array_equal(again.rho, grid.rho)


@pytest.mark.parametrize(
    "values", [np.linspace(0, 0.9, 10), np.geomspace(1e-9, 1, 7), [3, 1, 20, 4], range(0, 900, 3)]
)
def test_a_value_with_no_row_left_is_still_a_gap(values, loaded, tmp_path):
    result = gradient_rate(0.1)
    li.sweep(lambda x: result, {"x": values}, workers=1).save(tmp_path / "grid.csv")
    again = loaded(pd.read_csv(tmp_path / "grid.csv").iloc[[0, 2]], gaps=True)
    np.testing.assert_allclose(again.axes["x"], values, rtol=1e-9)
    assert np.flatnonzero(again.status != "pending").tolist() == [0, 2]


def test_a_parameter_that_is_not_a_number_is_named(loaded):
    frame = li.Sweep.load(STORED / "sweep_v2.csv").to_pandas().astype({"gamma": object})
    frame.loc[3, "gamma"] = "#DIV/0!"
    with pytest.raises(li.InputError, match="'gamma' must have a number"):
        loaded(frame)


def test_parameters_in_doubt_are_asked_for(loaded):
    grid = li.Sweep.load(STORED / "sweep_v2.csv")
    frame = grid.to_pandas()
    frame.insert(0, "twice", 2 * frame.L)
    with pytest.raises(li.InputError, match="parameters="):
        loaded(frame)
    assert points(loaded(frame, parameters=["gamma", "L"])) == points(grid)


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f.assign(rho=f.rho - 1e-4),
        lambda f: f.assign(L=f.L + 1),
        lambda f: f.replace("no_certificate", "undecided"),
        lambda f: pd.concat([f, f.tail(1)]),
    ],
)
@pytest.mark.parametrize("version", [1, 2])
def test_an_edit_is_noticed(version, change, loaded):
    with pytest.raises(li.InputError, match=r"edited|repeated"):
        loaded(change(pd.read_csv(STORED / f"sweep_v{version}.csv")))


def test_ctrl_c_leaves_the_points_so_far(tmp_path):
    def rate(gamma):
        if gamma == 0.15:
            raise KeyboardInterrupt
        return gradient_rate(gamma)

    with pytest.raises(KeyboardInterrupt) as caught:
        li.sweep(rate, {"gamma": [0.05, 0.1, 0.15, 0.17]}, workers=1)
    grid = caught.value.sweep
    assert grid.certificate(gamma=0.1).verify()
    grid.save(tmp_path / "grid.csv")
    assert li.Sweep.load(tmp_path / "grid.csv").status.tolist() == ["proved"] * 2 + ["pending"] * 2


def test_ctrl_c_on_the_command_line_saves_and_overwrites_nothing(workdir, monkeypatch, capsys):
    def interrupted(self, gamma):
        if gamma > 0.1:
            raise KeyboardInterrupt
        return gradient_rate(gamma)

    monkeypatch.setattr(ProblemFile, "__call__", interrupted)
    words = ["sweep", "-m", "gradient_descent", "-c", "F(1, 10)", "--workers", "1"]
    for flags, name in [
        (["-o", "map.csv"], "map.csv"),
        (["-o", "map.csv"], "map.partial.csv"),
        ([], "sweep.partial.csv"),
        ([], "sweep.partial2.csv"),
    ]:
        assert main([*words, "--vary", "gamma=0.1,0.15", *flags]) == 130
        assert f"so far to {name}" in capsys.readouterr().err
        assert li.Sweep.load(name).status.tolist() == ["proved", "pending"]
    assert main([*words, "--vary", "gamma=0.1,0.15", "--checkpoint", "log"]) == 130
    assert main(["plot", "log", "-o", "log.svg"]) == 0
    assert "pending" in (workdir / "log.svg").read_text()
