"""`make mutants` rewrites the source, and must change nothing until a mutant is switched on."""

import ast

import pytest

from tests.mutation import mutants


@pytest.mark.parametrize(
    ("source", "as_written", "mutated"),
    [
        ("max('b', 'aa', key=len)", "aa", ["b"]),
        ("0 <= next(numbers) < 1", True, [False, True]),
        ("-1 <= next(numbers) < 0", False, [False, True]),
    ],
)
def test_only_the_mutant_that_is_on_changes_a_value(monkeypatch, source, as_written, mutated):
    monkeypatch.setattr(mutants, "ALL", [])
    monkeypatch.setattr(mutants, "differences", {})  # This test runs in `make mutants` too.
    tree = mutants.Weakening("x.py").visit(ast.parse(source, mode="eval"))
    code = compile(ast.fix_missing_locations(tree), "x.py", "eval")

    def value(mutant):
        monkeypatch.setattr(mutants, "active", mutant)
        return eval(code, {"_mutants": mutants, "numbers": iter([0])})  # noqa: S307

    assert (value(None), [*map(value, mutants.ALL)]) == (as_written, mutated)
