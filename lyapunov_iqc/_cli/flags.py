"""Flags that several commands share."""

from argparse import ArgumentParser


def lyapunov_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--metric", help="the quantity to bound; see 'list'")
    add("--component", help="at whose point the metric is taken, from 1")
    add("--history", help="further iterations that the Lyapunov function reads")
    add("--steps", help="iterations over which it must decrease")
    add("--last-iterate", action="store_const", const=True, help="an O(1/k) bound at every iterate")
    add("--ansatz", help="full, state or pointwise")


def worst_case_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--iterations", help="bound the worst case after this many")
    add("--initial", help="what a worst case is a multiple of (default: distance)")
    add("--over", help="last (the default), best or average iterate of a worst case")
    add("--runs", help="2 for the worst case of the difference between two runs")
    add("--radius", help="bound a worst case for initial <= radius^2")


def solver_flag(parser: ArgumentParser) -> None:
    parser.add_argument("--solver", help="auto, clarabel, cvxopt, or another that PICOS finds")


def worker_flags(parser: ArgumentParser, tasks: str) -> None:
    add = parser.add_argument
    add("--checkpoint", metavar="FILE", help=f"keep finished {tasks} here, and resume from it")
    add("--workers", type=int, metavar="N", help="processes to use (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
