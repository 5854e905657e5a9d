"""The command that designs a method."""

import re
from argparse import ArgumentParser, Namespace
from typing import Any

from .._design.design import design
from .._kernel.errors import InputError
from .._names import brief, match
from .commands import report_of_best, require_outputs, show_best_so_far, time_limit_of
from .output import Report
from .problem import ANALYSES, names_in
from .problem_file import read_number, read_range, read_request

_CONSTRAINT = re.compile(r"\s*(\w+)(?:\s+on\s+(.+?))?\s*<=(.+)", re.DOTALL)


def design_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--vary",
        action="append",
        metavar="NAME[=LOW:HIGH]",
        help="a parameter to design, from the value that it is set to; it may be a list",
    )
    add(
        "--subject-to",
        action="append",
        metavar="'KIND [on CLASS; ...] <= LIMIT'",
        help="such as 'linear <= 0.64' or 'linear on F(1, 100) <= 1'",
    )
    add(
        "--restarts",
        type=int,
        default=0,
        metavar="N",
        help="further searches, from the best so far",
    )
    add("--seed", type=int, default=0, help="the same seed gives the same design")
    add("--workers", type=int, metavar="N", help="processes to use (default: one per core)")


def _constraint(text: str, args: Namespace) -> tuple[Any, ...]:
    if not (parts := _CONSTRAINT.fullmatch(text)):
        raise InputError(f"--subject-to takes KIND [on CLASS; ...] <= LIMIT, got {brief(text)}")
    own = Namespace(**{**vars(args), "classes": parts[2].split(";") if parts[2] else args.classes})
    classes = read_request(own).problem.build({})[1]
    return ANALYSES[match(parts[1], ANALYSES, "kind")], classes, read_number(parts[3], "a limit")


def run_design(args: Namespace) -> Report:
    require_outputs(args)
    seconds, args = time_limit_of(args), Namespace(**{**vars(args), "time_limit": None})
    problem = read_request(args).problem
    if not args.vary:
        raise InputError("there is nothing to vary: add --vary NAME")
    ranges = dict(text.replace(" ", "").partition("=")[::2] for text in args.vary)
    start = {name: problem.value_of(name) for name in ranges}
    if read := names_in([problem.classes, problem.options]) & ranges.keys():
        raise InputError(f"the classes and the options must not depend on {min(read)!r}")
    try:
        best = design(
            lambda **given: problem.build(given)[0],
            problem.build({})[1],
            start,
            analysis=ANALYSES[problem.kind],
            subject_to=[_constraint(text, args) for text in args.subject_to or ()],
            box={name: read_range(name, ends) for name, ends in ranges.items() if ends},
            restarts=args.restarts,
            seed=args.seed,
            time_limit=seconds,
            workers=args.workers,
            **{key: problem.option(key, {}) for key in problem.options},
        )
    except KeyboardInterrupt as interrupt:
        show_best_so_far(interrupt, args)
    return report_of_best(best, args)
