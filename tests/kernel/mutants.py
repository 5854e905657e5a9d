"""Disables each line of the kernel that rejects something, and expects a test to fail.

Run it with `make mutants`. It works on a copy of the project.
"""

import ast
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
TESTS = [
    "tests/kernel/test_rejections.py",
    "tests/kernel",
    "tests/witness/test_refutations.py",
    "tests/proof/test_certificates.py",
    "tests/proof/test_region_certificates.py",
]


def rejects(node):
    """A raise, a `require`, or a refusal that is returned or yielded."""
    if isinstance(node, ast.Raise):
        return True
    if not isinstance(node, ast.Expr | ast.Return) or node.value is None:
        return False
    text = ast.unparse(node)
    if isinstance(node, ast.Return):
        return text in ("return None", "return False") or text.startswith(
            ("return (False", "return Fault.")
        )
    return text.lstrip("_").startswith("require") or "Fault." in text


def mutants(path):
    lines = path.read_text().splitlines(keepends=True)
    tree = ast.parse("".join(lines))
    endings = [node.body[-1] for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    handled = [node.body[0] for node in ast.walk(tree) if isinstance(node, ast.ExceptHandler)]
    for node in filter(rejects, ast.walk(tree)):
        if node in endings and ast.unparse(node) == "return None":
            continue
        accepts = "return True" if ast.unparse(node) == "return False" else "pass"
        if node in handled and ast.unparse(node) == "return None":
            accepts = "return ()"
        blank = f"{' ' * node.col_offset}{accepts}\n"
        yield node.lineno, "".join([*lines[: node.lineno - 1], blank, *lines[node.end_lineno :]])


def fails(folder, tests):
    command = [sys.executable, "-B", "-m", "pytest", "-xq", "-m", "not slow", tests]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, timeout=300).returncode == 1
    except subprocess.TimeoutExpired:
        return True


def main(names):
    survivors, count = 0, 0
    with tempfile.TemporaryDirectory() as scratch:
        for part in ("lyapunov_iqc", "tests"):
            shutil.copytree(
                ROOT / part, Path(scratch, part), ignore=shutil.ignore_patterns("*.pyc")
            )
        shutil.copy(ROOT / "pyproject.toml", scratch)
        if fails(scratch, TESTS[0]):
            sys.exit("the tests fail as they are")
        for path in sorted(Path(scratch, "lyapunov_iqc", "_kernel").glob("*.py")):
            original = path.read_text()
            for line, text in list(mutants(path)) if path.stem in names or not names else ():
                path.write_text(text)
                count += 1
                if not any(fails(scratch, tests) for tests in TESTS):
                    survivors += 1
                    print(f"no test misses {path.name}:{line}", flush=True)
            path.write_text(original)
    print(f"{count - survivors} of {count} lines are missed by a test")
    return survivors > 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
