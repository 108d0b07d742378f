"""Compiling the checks so that any one of them can be weakened at run time."""

import ast
import builtins
import importlib
import operator
import pkgutil
import re
import sys
from contextlib import contextmanager
from importlib.machinery import SourceFileLoader
from itertools import pairwise
from typing import NamedTuple

PACKAGES = "accounts admin client_auth endpoints grants protocol sign_in store".split()  # noqa: SIM905
MUTATED = re.compile(rf"/grantline/((?:{'|'.join(PACKAGES)})/.*)")
CONDITION = re.compile(
    r"attribute_(not_)?exists|(?!SET)[^,]*#\w+\)? (=|<|>|<=|<>) :(?!yes|attempt|pk)[^,]*$"
)
OFF_BY_ONE = {
    ast.Lt: ("lt", "le"),
    ast.LtE: ("le", "lt"),
    ast.Gt: ("gt", "ge"),
    ast.GtE: ("ge", "gt"),
}


class Mutant(NamedTuple):
    file: str
    line: int
    change: str

    def __str__(self):
        return f"{self.file}:{self.line}: {self.change}"


ALL = []
active = None
differences = {}
"""The mutants that would have made a difference: 2 if by losing an exception, or else 1."""


def load_all():
    """Every mutant, including those of modules that no test has imported yet."""
    for name in PACKAGES:
        package = importlib.import_module(f"grantline.{name}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    return sorted(set(ALL))


def use(mutant):
    global active
    active = mutant


def choose(number, original, mutated):
    mutant = ALL[number]
    if (bool(original) if isinstance(mutated, bool) else original) == mutated:
        return original
    differences.setdefault(mutant, 1)
    return mutated if mutant == active else original


def compare(steps, *sides):
    return all(
        choose(number, *(getattr(operator, name)(*pair) for name in names))
        for (number, names), pair in zip(steps, pairwise(sides), strict=True)
    )


def extreme(number, function, *values, **options):
    other = max if function is min else min
    return choose(number, function(*values, **options), other(*values, **options))


@contextmanager
def statement(number):
    try:
        yield choose(number, True, False)
    except Exception:
        differences[ALL[number]] = 2
        raise


class Weakening(ast.NodeTransformer):
    def __init__(self, file):
        self.file = file

    def visit_If(self, node):
        if ast.unparse(node.test) == "TYPE_CHECKING":
            return node
        text = ast.unparse(node.test)
        self.generic_visit(node)
        for value in (False, True):
            node.test = self._call(
                "choose", node, f"`{text}` is {value}", node.test, ast.Constant(value)
            )
        return node

    visit_IfExp = visit_If  # noqa: N815

    def visit_BoolOp(self, node):
        """Each operand in turn stops counting."""
        neutral = isinstance(node.op, ast.And)
        node.values = [
            value if isinstance(value, ast.Constant | ast.Tuple) else self._forced(value, neutral)
            for value in node.values
        ]
        return node

    def visit_comprehension(self, node):
        tests, node.ifs = node.ifs, []
        self.generic_visit(node).ifs = [self._forced(test, True) for test in tests]
        return node

    def visit_Compare(self, node):
        if not all(type(op) in OFF_BY_ONE for op in node.ops):
            return self.generic_visit(node)
        sides, steps = [node.left, *node.comparators], []
        for (left, right), op in zip(pairwise(sides), node.ops, strict=True):
            names = OFF_BY_ONE[type(op)]
            change = f"`{ast.unparse(ast.Compare(left, [op], [right]))}` is {names[1]}"
            steps.append((self._number(node, change), names))
        return _call_of("compare", ast.Constant(tuple(steps)), *sides)

    def visit_Call(self, node):
        if ast.unparse(node.func) in ("min", "max") and len(node.args) > 1:
            change = f"`{ast.unparse(node)}` is the other extreme"
            call = self._call("extreme", node, change, node.func, *map(self.visit, node.args))
            call.keywords = node.keywords
            return call
        return self.generic_visit(node)

    def visit_Constant(self, node):
        """A condition of a DynamoDB write holds always, or if either of its halves does."""
        if not (self.file.startswith("store/") and CONDITION.match(str(node.value))):
            return node
        either = node.value.replace(" AND ", " OR ")
        always = f"{node.value} OR attribute_exists(#pk) OR attribute_not_exists(#pk)"
        weaker = always if either == node.value else either
        return self._call(
            "choose", node, f"the condition is `{weaker}`", node, ast.Constant(weaker)
        )

    def visit_JoinedStr(self, node):
        return node

    def visit_Expr(self, node):
        if not isinstance(node.value, ast.Call | ast.Yield | ast.YieldFrom):
            return node
        if isinstance(node.value, ast.Yield) and node.value.value is None:
            return node
        text = ast.unparse(node)
        if re.match(r"[\w.]*refuse\(|yield Problem", text):  # Its `if` is mutated already.
            return node
        guard = ast.withitem(
            self._call("statement", node, f"`{text}` is left out"), ast.Name("_runs", ast.Store())
        )
        return ast.With(
            [guard], [ast.If(ast.Name("_runs", ast.Load()), [self.generic_visit(node)], [])]
        )

    def _forced(self, node, value):
        change = f"`{ast.unparse(node)}` is {value}"
        return self._call("choose", node, change, self.visit(node), ast.Constant(value))

    def _call(self, function, node, change, *arguments):
        return _call_of(function, ast.Constant(self._number(node, change)), *arguments)

    def _number(self, node, change):
        ALL.append(Mutant(self.file, node.lineno, change[:160]))
        return len(ALL) - 1


def _call_of(function, *arguments):
    callee = ast.Attribute(ast.Name("_mutants", ast.Load()), function, ast.Load())
    return ast.Call(callee, [*arguments], [])


def install():
    get_code = SourceFileLoader.get_code

    def weakened(loader, name):
        if not (found := MUTATED.search(loader.path)):
            return get_code(loader, name)
        tree = Weakening(found[1]).visit(ast.parse(loader.get_data(loader.path)))
        for node in ast.walk(
            tree
        ):  # New nodes have no position, and old ones must lie within them.
            node.end_lineno = node.lineno = getattr(node, "lineno", 1)
            node.end_col_offset = node.col_offset = 0
        return compile(tree, loader.path, "exec")

    builtins._mutants = sys.modules[__name__]
    SourceFileLoader.get_code = weakened
