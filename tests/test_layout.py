"""The rules of docs/contributing.md that the import contracts cannot state."""

import ast
from collections import Counter

from tests.cases import ROOT

TASKS_AND_RESULTS = {"Task", "GeneralTask", "MinimumError", "Solution", "TaskSolution"}
TASKS_AND_RESULTS |= {"Program", "TaskProgram", "CompactProblem", "GeneralProblem"}


def classes_asked_about(path):
    """The names that a module gives to `isinstance`, `issubclass` or a `case` pattern."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.MatchClass):
            yield from ast.unparse(node.cls).split(".")
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
            yield from (name.id for name in ast.walk(node.args[1]) if isinstance(name, ast.Name))


def test_one_place_asks_which_task_it_has():
    asking = {
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "qsd_sdp").rglob("*.py")
        if TASKS_AND_RESULTS.intersection(classes_asked_about(path))
    }
    assert asking == {"qsd_sdp/solving/problems/__init__.py"}


def test_no_folder_has_more_than_15_modules():
    trees = ("qsd_sdp", "qsd_geometric", "tests")
    modules = Counter(path.parent for tree in trees for path in (ROOT / tree).rglob("*.py"))
    assert [folder.name for folder, count in modules.items() if count > 15] == []
