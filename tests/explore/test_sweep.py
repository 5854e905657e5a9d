import csv
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import threadpoolctl
from shorthand import CONVEX, ROOT, F, al, chambolle_pock_region, gradient_rate

import lyapunov_iqc as li

GRID = {"gamma": np.arange(-1, 9) * 0.03, "L": [5, 10]}


@pytest.fixture(scope="module")
def grid():
    return li.sweep(gradient_rate, GRID, workers=1)


def assert_same(one, other):
    assert list(one.axes) == list(other.axes)
    for name, values in one.axes.items():
        assert values.dtype == other.axes[name].dtype
        np.testing.assert_array_equal(values, other.axes[name])
    for name in ("status", "rho", "margin", "reason"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


def test_arrays_follow_the_order_of_the_parameters(grid):
    gamma, L = np.meshgrid(*GRID.values(), indexing="ij")
    truth = np.maximum(1 - gamma, gamma * L - 1) ** 2
    expected = np.where(gamma <= 0, "invalid", np.where(truth < 1, "proved", "no_certificate"))
    np.testing.assert_array_equal(grid.status, expected)
    np.testing.assert_allclose(grid.rho, np.where(expected == "proved", truth, np.nan), atol=1e-6)
    assert "gamma must be positive" in grid.reason[0, 0]
    assert grid.to_pandas().query("L == 10").rho.tolist() == pytest.approx(
        grid.rho[:, 1].tolist(), nan_ok=True
    )


def test_any_proved_point_gives_its_certificate(grid):
    assert grid.certificate(gamma=0.09, L=10).verify()
    assert float(grid.select(L=5).certificate(gamma=0.09).rho) == pytest.approx(0.91**2, abs=1e-6)
    with pytest.raises(li.InputError, match="no certificate"):
        grid.certificate(gamma=0.24, L=10)
    with pytest.raises(li.InputError, match="not on the grid"):
        grid.certificate(gamma=0.1, L=10)


@pytest.mark.slow
def test_processes_take_lambdas_and_get_one_blas_thread(grid):
    assert_same(li.sweep(lambda gamma, L: gradient_rate(gamma, L), GRID, workers=2), grid)

    def report(x):
        raise RuntimeError(
            os.getpid(), {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
        )

    reasons = li.sweep(report, {"x": range(4)}, workers=2).reason
    assert all("{1}" in reason and str(os.getpid()) not in reason for reason in reasons)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ThreadPoolExecutor(3),
        lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    ],
)
def test_any_executor(make, grid):
    with make() as executor:
        assert_same(
            li.sweep(lambda gamma, L: gradient_rate(gamma, L), GRID, executor=executor), grid
        )
        assert executor.submit(abs, -1).result() == 1


@pytest.mark.slow
def test_a_point_that_kills_its_worker_costs_only_itself():
    def fragile(gamma):
        return os._exit(1) if gamma == 0.05 else gradient_rate(gamma)

    status = li.sweep(fragile, {"gamma": np.arange(1, 11) / 100}, workers=2).status
    assert status.tolist() == ["proved"] * 4 + ["failed"] + ["proved"] * 5


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    from distributed import Client, LocalCluster

    marker = tmp_path / "killed"

    def analysis(gamma):
        if gamma == 0.1 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return li.linear_rate(li.algorithms.gradient_descent(gamma), li.SmoothStronglyConvex(1, 10))

    gammas = np.arange(1, 37) / 200
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        result = li.sweep(analysis, {"gamma": gammas}, executor=client.get_executor())
        problem = ROOT / "examples" / "problems" / "heavy_ball.toml"
        command = [
            "-m",
            "lyapunov_iqc",
            "sweep",
            problem,
            "--vary",
            "delta=0:0.5:0.1",
            "--scheduler",
            cluster.scheduler_address,
        ]
        printed = subprocess.run(
            [sys.executable, *command], capture_output=True, text=True, check=True
        ).stdout
    assert marker.exists()
    np.testing.assert_allclose(result.rho, (1 - gammas) ** 2, atol=1e-6)
    assert "6 proved" in printed


@pytest.mark.slow
def test_points_that_a_restart_of_the_cluster_cancels_run_again(tmp_path):
    from distributed import Client, LocalCluster

    waiting, restarted = tmp_path / "waiting", tmp_path / "restarted"

    def analysis(gamma):
        while gamma == 0.1 and not restarted.exists():
            waiting.touch()
            time.sleep(0.05)
        return li.linear_rate(li.algorithms.gradient_descent(gamma), li.SmoothStronglyConvex(1, 10))

    def restart(client):
        while not waiting.exists():
            time.sleep(0.05)
        client.restart()
        restarted.touch()

    gammas = np.arange(1, 19) / 100
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, **options) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as beside,
    ):
        beside.submit(restart, client)
        result = li.sweep(analysis, {"gamma": gammas}, executor=client)
    assert restarted.exists()
    np.testing.assert_allclose(result.rho, (1 - gammas) ** 2, atol=1e-6)


@pytest.mark.parametrize("name", ["a\nb", "a\rb", " a", "a\0"])
def test_a_name_that_a_table_would_lose_is_refused_first(name):
    with pytest.raises(li.InputError, match="cannot be the name of a parameter"):
        li.sweep(lambda **_: pytest.fail("it ran"), {name: [0.1]})


def test_mistakes_in_the_call_are_raised_and_not_recorded():
    with pytest.raises(TypeError, match="gama"):
        li.sweep(gradient_rate, {"gama": [0.1]})
    with pytest.raises(TypeError, match="must return a result"):
        li.sweep(lambda gamma: gradient_rate(gamma).rho, {"gamma": [0.1, 0.11]}, workers=2)
    with pytest.raises(li.InputError, match="limit"):
        li.sweep(gradient_rate, {"gamma": range(10**6), "L": range(10**6)})
    with pytest.raises(li.InputError, match="order"):
        li.sweep(gradient_rate, {"gamma": [0.1, 0.3, 0.2]}, refine=2)


def test_a_progress_bar_only_where_it_is_wanted(capsys):
    li.sweep(gradient_rate, GRID, workers=1)
    assert capsys.readouterr().err == ""
    li.sweep(gradient_rate, GRID, workers=1, progress=True)
    assert "20/20" in capsys.readouterr().err


@pytest.mark.slow
def test_the_refined_chambolle_pock_map_follows_its_closed_form():
    tau, theta = np.meshgrid(np.arange(50, 176), np.arange(801), indexing="ij")
    grid = li.sweep(
        chambolle_pock_region, {"tau": tau[:, 0] / 100, "theta": theta[0] / 100}, refine=8
    )
    excess = tau**2 * (100 + 2 * theta) - 4 * 10**6
    known = (theta > 50) & (excess != 0)
    inside = np.isin(grid.status, ["proved", "inferred_inside"])
    np.testing.assert_array_equal(inside[known], excess[known] < 0)
    solved = ~np.char.startswith(grid.status, "inferred")
    assert solved.mean() < 0.06
    assert (grid.status == "undecided").sum() < 0.005 * solved.sum()
    assert np.isnan(grid.rho[~solved]).all()


def test_refinement_in_three_dimensions_matches_the_full_grid():
    yes, no = gradient_rate(0.1), gradient_rate(0.3)
    values = {"a": range(21), "b": range(18), "c": range(25, 0, -1)}
    grid = li.sweep(
        lambda a, b, c: yes if a * a + b * b + c * c < 300 else no, values, refine=4, workers=1
    )
    a, b, c = np.meshgrid(*values.values(), indexing="ij")
    np.testing.assert_array_equal(
        np.isin(grid.status, ["proved", "inferred_inside"]), a * a + b * b + c * c < 300
    )
    assert {"inferred_inside", "inferred_outside"} <= set(grid.status.flat)


SLOW_SWEEP = """
import sys, time
import lyapunov_iqc as li

def rate(gamma):
    with open("calls", "a") as calls:
        print(gamma, file=calls)
    time.sleep(0.03)
    return li.linear_rate(li.algorithms.gradient_descent(gamma), li.SmoothStronglyConvex(1, 10))

values = {"gamma": [k / 1000 for k in range(1, 101)]}
li.sweep(rate, values, workers=int(sys.argv[1]), checkpoint="log").save("out.csv")
"""


@pytest.mark.parametrize(
    ("stop", "workers"), [(signal.SIGKILL, "1"), (signal.SIGKILL, "2"), (signal.SIGINT, "2")]
)
@pytest.mark.slow
def test_a_stopped_run_resumes_without_redoing_points(stop, workers, workdir):
    command, log = [sys.executable, "-c", SLOW_SWEEP, workers], workdir / "log"
    process = subprocess.Popen(
        command,
        start_new_session=True,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and (not log.exists() or log.read_text().count("\n") < 10):
        time.sleep(0.01)
    os.killpg(process.pid, stop)
    assert process.wait() != 0
    finished = log.read_text().count("\n") - 1
    with log.open("a") as file:
        file.write('[99, "pro')
    (workdir / "calls").unlink()
    subprocess.run(command, check=True)
    assert len((workdir / "calls").read_text().split()) == 100 - finished < 100
    np.testing.assert_allclose(
        li.Sweep.load("out.csv").rho, (1 - np.arange(1, 101) / 1000) ** 2, atol=1e-6
    )


def test_a_checkpoint_of_something_else_is_refused_and_kept(workdir):
    def rate_on(member, **options):
        return lambda gamma: li.linear_rate(al.gradient_descent(gamma), member, **options)

    values = {"gamma": [0.05, 0.1]}
    first = li.sweep(rate_on(F(1, 10)), values, workers=1, checkpoint="log")
    before = (workdir / "log").read_bytes()
    for analysis, grid, words in [
        (rate_on(F(1, 10)), {"gamma": [0.05, 0.11]}, "different grid"),
        (rate_on(F(1, 9)), values, "different problem"),
        (rate_on(F(1, 10), history=1), values, "different problem"),
    ]:
        with pytest.raises(li.InputError, match=words):
            li.sweep(analysis, grid, workers=1, checkpoint="log")
    assert_same(li.sweep(gradient_rate, values, workers=1, checkpoint="log"), first)
    assert (workdir / "log").read_bytes() == before
    (workdir / "thesis.tex").write_text("years of work")
    with pytest.raises(li.InputError, match="other kind of file"):
        li.sweep(gradient_rate, values, checkpoint="thesis.tex")


@pytest.mark.parametrize("version", [1, 2])
def test_files_of_every_format_version_still_open(version, workdir):
    stored = ROOT / "tests" / "stored"
    saved = li.Sweep.load(stored / f"sweep_v{version}.csv", gradient_rate)
    assert saved.rho[4, 1] == pytest.approx(0.91**2, abs=1e-6)
    assert saved.certificate(gamma=0.09, L=10).verify()
    log = (stored / f"checkpoint_v{version}.jsonl").read_bytes()
    (workdir / "log").write_bytes(log)
    assert_same(li.sweep(gradient_rate, saved.axes, workers=1, checkpoint="log"), saved)
    assert (workdir / "log").read_bytes() == log


def through_a_spreadsheet(path, separator, encoding, digits=15):
    def cell(text):
        try:
            return f"{float(text):.{digits}G}".replace(".", "," if separator == ";" else ".")
        except ValueError:
            return text

    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    rows = sorted(([*map(cell, row), ""] for row in rows), key=lambda row: row[3:])
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=separator).writerows([[*header, ""], *rows, [""] * 9])


@pytest.mark.parametrize(
    ("separator", "encoding"), [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")]
)
def test_csv_comes_back_whole(separator, encoding, grid, tmp_path):
    path = tmp_path / "grid.csv"
    grid.save(path)
    assert_same(li.Sweep.load(path), grid)
    through_a_spreadsheet(path, separator, encoding, digits=9)
    assert_same(li.Sweep.load(path), grid)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda path: path.write_text(path.read_text().replace("0.09", "0.1")), "edited"),
        (
            lambda path: path.write_text(path.read_text().replace("no_certificate", "undecided")),
            "edited",
        ),
        (
            lambda path: path.write_text("".join(path.read_text().splitlines(True)[:-2])),
            "2 of its rows are missing",
        ),
        (
            lambda path: path.write_text(path.read_text().replace("version 2", "version 3")),
            "upgrade",
        ),
        (lambda path: path.write_text("a,b\n1,2\n"), "no column 'status'"),
    ],
)
def test_a_damaged_csv_names_its_cause(damage, words, grid, tmp_path):
    grid.save(tmp_path / "grid.csv")
    damage(tmp_path / "grid.csv")
    with pytest.raises(li.InputError, match=words):
        li.Sweep.load(tmp_path / "grid.csv")


def test_rounding_is_noticed_in_a_file_that_does_not_repeat_every_digit(tmp_path):
    (tmp_path / "grid.csv").write_bytes((ROOT / "tests" / "stored" / "sweep_v1.csv").read_bytes())
    through_a_spreadsheet(tmp_path / "grid.csv", ",", "utf-8", digits=3)
    with pytest.raises(li.InputError, match="rounded"):
        li.Sweep.load(tmp_path / "grid.csv")


def test_text_in_a_csv_is_never_a_formula(tmp_path):
    def analysis(**_):
        raise li.InputError('=HYPERLINK("x"), said\nsomeone')

    grid = li.sweep(analysis, {"=cmd": [1], "rho": [0.5, np.inf]}, workers=1)
    grid.save(tmp_path / "grid.csv")
    with (tmp_path / "grid.csv").open(newline="") as file:
        assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    assert_same(li.Sweep.load(tmp_path / "grid.csv"), grid)


MILLION = """
import resource, lyapunov_iqc as li
result = li.linear_rate(li.algorithms.gradient_descent(0.1), li.SmoothStronglyConvex(1, 10))
grid = li.sweep(lambda a, b: result, {"a": range(1000), "b": range(1000)}, workers=2)
print((grid.status == "proved").sum(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads memory in Linux's unit")
def test_a_million_points_fit_in_500_megabytes():
    printed = subprocess.run(
        [sys.executable, "-c", MILLION], capture_output=True, check=True
    ).stdout
    points, megabytes = map(int, printed.split())
    assert points == 10**6
    assert megabytes < 500


def test_any_analysis_can_be_swept():
    factors = li.sweep(
        lambda gamma: li.optimal_relaxation(al.douglas_rachford(gamma), [F(1, 4), CONVEX]),
        {"gamma": [0.5]},
    )
    assert factors.rho == pytest.approx([1 / 9], abs=1e-6)


def test_fractions_stay_exact(tmp_path):
    def analysis(gamma, L):
        return li.linear_rate(al.gradient_descent(gamma), F(1, L))

    values = {"L": [9, 10], "gamma": [Fraction(1, 7), Fraction(2, 11), 0.1]}
    log = tmp_path / "log.jsonl"
    li.sweep(analysis, values, workers=1, checkpoint=log).save(tmp_path / "grid.csv")
    grid = li.Sweep.load(tmp_path / "grid.csv", analysis)
    assert grid.best == {"L": 9, "gamma": Fraction(2, 11)}
    assert grid.select(gamma=1 / 7).certificate(L=10).method.B[0, 0] == Fraction(-1, 7)
    with pytest.raises(li.InputError, match="different grid"):
        li.sweep(analysis, {**values, "gamma": [1 / 7, 2 / 11, 0.1]}, workers=1, checkpoint=log)
    with pytest.raises(li.InputError, match="saved as CSV"):
        grid.save(tmp_path / "grid.npz")
