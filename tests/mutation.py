"""Makes one small change at a time, and prints those that the nearest tests do not notice.

python -m tests.mutation [FILE...]
"""

import ast
import copy
import importlib.util
import os
import shutil
import signal
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

NEAREST = {
    "onboard/service/slots.py": ["tests/onboard/test_slots.py"],
    "onboard/link/signing.py": ["tests/onboard/test_signing.py"],
    "onboard/service/flashing.py": ["tests/onboard/test_flashing.py"],
    # The reckless drives take ten times as long as all the rest.
    "onboard/gate.py": ["tests/onboard/test_gate.py", "-k", "not reckless"],
}
OPTIONS = ["-x", "--failed-first", "--tb=line", "--assert=plain", "-o", "addopts="]
PAIRS = [(ast.Lt, ast.LtE), (ast.Gt, ast.GtE), (ast.Eq, ast.NotEq), (ast.Is, ast.IsNot)]
PAIRS += [(ast.In, ast.NotIn), (ast.And, ast.Or), (ast.Add, ast.Sub), (ast.Mult, ast.Div)]
PAIRS += [(ast.BitOr, ast.BitXor), (ast.LShift, ast.RShift), ("min", "max")]
OTHER = dict(PAIRS) | {b: a for a, b in PAIRS} | {ast.FloorDiv: ast.Mult}


def but(node, **fields):
    vars(node := copy.copy(node)).update(fields)
    return node


def changes(node):
    """Each node at or under this one, with something to put in its place. Wording is spared."""
    match node:
        case ast.JoinedStr() | ast.Expr(ast.Constant()) | ast.If(ast.Name("TYPE_CHECKING")):
            return
        case ast.Constant(bool(value)):
            yield node, ast.Constant(not value)
        case ast.Constant(int(value) | float(value)):
            yield node, ast.Constant(2 * value or 1)
        case ast.Compare(ops=ops):
            for i, op in enumerate(ops):
                yield node, but(node, ops=[*ops[:i], OTHER[type(op)](), *ops[i + 1 :]])
        case ast.BoolOp(op, values):
            yield node, but(node, op=OTHER[type(op)]())
            yield from ((node, but(node, values=[v for v in values if v is not x])) for x in values)
        case ast.BinOp(op=op) | ast.AugAssign(op=op) if type(op) in OTHER:
            yield node, but(node, op=OTHER[type(op)]())
        case ast.UnaryOp(operand=inner) | ast.Call(ast.Name("abs" | "clamp"), [inner, *_]):
            yield node, inner
        case ast.Call(ast.Name("min" | "max" as name)):
            yield node, but(node, func=ast.Name(OTHER[name]))
        case ast.IfExp(_, body, orelse):
            yield from ((node, body), (node, orelse))
        case ast.If(test) | ast.While(test):
            yield test, ast.UnaryOp(ast.Not(), test)
    if isinstance(node, ast.Expr | ast.Assign | ast.AugAssign | ast.Return | ast.Raise):
        yield node, ast.Pass()
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in ("annotation", "returns"):
                yield from changes(child)


def spliced(source, old, new):
    lines = source.splitlines(keepends=True)
    before = b"".join(lines[: old.lineno - 1]) + lines[old.lineno - 1][: old.col_offset]
    after = lines[old.end_lineno - 1][old.end_col_offset :] + b"".join(lines[old.end_lineno :])
    text = ast.unparse(new).encode()
    return before + (b"(%s)" % text if isinstance(old, ast.expr) else text) + after


def rewrite(name, source):
    """Python would trust the bytecode of another mutant of the same size and second."""
    Path(name).write_bytes(source)
    Path(importlib.util.cache_from_source(name)).unlink(missing_ok=True)


class Stopwatch:
    """A pytest plugin that learns each test's seconds, runs the fastest first, and ends a hang."""

    def __init__(self):
        self.seconds = {}

    def pytest_collection_modifyitems(self, items):
        items.sort(key=lambda item: self.seconds.get(item.nodeid, 0))

    def pytest_runtest_setup(self, item):
        signal.alarm(2 + round(10 * self.seconds.get(item.nodeid, 10)))

    def pytest_runtest_logreport(self, report):
        self.seconds[report.nodeid] = self.seconds.get(report.nodeid, 0) + report.duration


def passes(tests, stopwatch):
    """Only the project is imported afresh: pytest and numpy stay loaded."""
    for name in [name for name in sys.modules if Path(name.partition(".")[0]).is_dir()]:
        del sys.modules[name]
    signal.alarm(60)
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
        status = pytest.main([*OPTIONS, *tests], [stopwatch])
    signal.alarm(0)
    return status == 0


def mutate(name):
    source, stopwatch, survivors = Path(name).read_bytes(), Stopwatch(), 0
    if not passes(NEAREST[name], stopwatch):
        sys.exit(f"{NEAREST[name][0]} fails with nothing changed. Mend that first")
    mutants = list(changes(ast.parse(source)))
    for old, new in mutants:
        rewrite(name, spliced(source, old, new))
        if not (child := os.fork()):
            try:
                os._exit(not passes(NEAREST[name], stopwatch))
            finally:  # A child must never go on as the parent.
                os._exit(1)
        if os.waitpid(child, 0)[1] == 0:
            survivors += 1
            print(f"{name}:{old.lineno}: {ast.unparse(old)}  ->  {ast.unparse(new)}", flush=True)
    rewrite(name, source)
    print(f"{name}: {len(mutants) - survivors} of {len(mutants)} killed", flush=True)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NEAREST):
        sys.exit(f"{unknown.pop()} has no nearest tests. Add it to NEAREST in tests/mutation.py")
    os.environ.update(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", OPENBLAS_NUM_THREADS="1")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        unwanted = shutil.ignore_patterns(".*", "__pycache__", "build")
        shutil.copytree(Path(__file__).parent.parent, folder, ignore=unwanted, dirs_exist_ok=True)
        sys.path.insert(0, folder)
        sys.dont_write_bytecode = False  # Else each mutant compiles the whole project.
        for name in sys.argv[1:] or NEAREST:
            mutate(name)
