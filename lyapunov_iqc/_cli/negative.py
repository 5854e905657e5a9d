"""The commands for negative answers: refute, cycle, and verify on a refutation."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import _files
from .._analyses.cycles import MAX_PERIOD, find_cycle
from .._interrupts import whole_imports
from .._kernel.errors import InputError, VerificationError
from .._model.reports import table
from .._proof.refutation import Refutation, evidence_of
from .._proof.refutation_files import is_refutation
from .._proof.refutation_text import lines_of
from . import commands
from .output import Exit, Report, refutation_data
from .problem_file import read_request


def refute_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--save", metavar="FILE", help="write the refutation as JSON")


def cycle_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--max-period", type=int, default=MAX_PERIOD, metavar="N", help="the longest to try")
    add("--plot", metavar="FILE", help="draw the cycle, as .png, .pdf or .svg")
    add("--solver", help="auto, clarabel, cvxopt, or another that PICOS finds")
    refute_flags(parser)


def require_outputs(args: Namespace, *outputs: str | None) -> None:
    """Before the work, so that its result cannot be lost, and cannot replace its input."""
    for path in filter(None, outputs):
        _files.require_writable(path)
    paths = [Path(path).resolve() for path in (args.file, *outputs) if path]
    if len(set(paths)) < len(paths):
        raise InputError("--save or --plot would overwrite another file of this command")


def run_refute(args: Namespace) -> Report:
    require_outputs(args, args.save)
    result = read_request(args).problem()
    refutation = result.refutation
    data = {"status": result.status.value, "rho": result.rho}
    if refutation is None:
        text = f"{result}\nthere is no refutation" + ", so nothing was written" * bool(args.save)
        code = Exit.NOT_PROVED if result else Exit.UNDECIDED
        return Report(text, data | {"refutation": None}, code)
    lines = [str(result).partition("\n")[0], str(refutation)]
    if result:
        level = f"bound = {result.bound}" if result.rho is None else f"rho = {result.rho}"
        lines[0] += f", {level}; the lower end of its bracket is this"
    if args.save:
        refutation.save(args.save)
        lines.append(f"wrote {args.save}")
    return Report("\n".join(lines), {**data, "refutation": refutation_data(refutation)})


def run_cycle(args: Namespace) -> Report:
    require_outputs(args, args.save, args.plot)
    if args.plot:
        with whole_imports():
            from .._plots.style import new_page, require_picture_name, save_picture

        require_picture_name(args.plot)
    problem = read_request(args).problem
    solver = problem.options.get("solver", "auto")
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", UserWarning)
        witness = find_cycle(*problem.build({}), max_period=args.max_period, solver=solver)
    if witness is None:
        none = f"no cycle of period up to {args.max_period} was found, which proves nothing"
        text = next((str(n.message) for n in notes if n.category is UserWarning), none)
        return Report(text, {"period": None, "message": text}, Exit.NOT_PROVED)
    if args.save:
        witness.refutation.save(args.save)
    if args.plot:
        save_picture(witness.plot(new_page()), args.plot)
    written = [f"wrote {path}" for path in (args.save, args.plot) if path]
    arrays = {name: getattr(witness, name).tolist() for name in ("states", "points", "answers")}
    return Report("\n".join([str(witness), *written]), {"period": witness.period, **arrays})


def run_verify(args: Namespace) -> Report:
    """For a certificate or a refutation; the file says which it is."""
    if not is_refutation(args.file, not args.no_limits):
        return commands.run_verify(args)
    for flag, given in vars(args).items():
        if given and flag not in ("file", "json", "run", "flags", "no_limits"):
            raise InputError(f"--{flag} is for certificates, and {args.file} is a refutation")
    refutation = Refutation.load(args.file, limits=not args.no_limits)
    try:
        refutation.verify()
    except VerificationError as error:
        data = {"verified": False, "message": str(error)}
        return Report(f"rejected: {error}", data, Exit.NOT_PROVED)
    text = table("refutation verified, in exact arithmetic", lines_of(evidence_of(refutation)))
    about = {
        "method": repr(refutation.method) if hasattr(refutation, "method") else None,
        "classes": list(map(repr, refutation.classes)),
    }
    return Report(text, {"verified": True, **about, "refutation": refutation_data(refutation)})
