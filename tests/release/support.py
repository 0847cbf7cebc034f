"""What several files of pins share: paths, field names, and the comparison of signatures."""

import inspect
from inspect import Parameter
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
FIXTURES = ROOT / "tests" / "fixtures"

#: The fields of a task's result that are None unless the task has them.
SPECIAL_FIELDS = {"confidences", "confidence_error", "worst_priors", "multiplier", "probe", "ranks"}

_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def breaking_changes(function, released):
    """List the ways in which a call that suited `released` could go wrong with `function`.

    A required argument may become optional, a keyword-only argument may become positional too,
    and optional arguments may be added after the released ones. An argument that `released` has
    before a slash, such as `self`, keeps its place but may change its name.
    """
    today = inspect.signature(function).parameters
    positional = [each for each in today.values() if each.kind in _POSITIONAL]
    takes_any_keyword = any(each.kind is Parameter.VAR_KEYWORD for each in today.values())
    changes, matched = [], set()
    for place, old in enumerate(inspect.signature(released).parameters.values()):
        if old.kind in _POSITIONAL:
            new = positional[place] if place < len(positional) else None
        else:
            new = today.get(old.name)
        if new is None:
            if not (old.kind is Parameter.KEYWORD_ONLY and takes_any_keyword):
                changes.append(f"{old.name} can no longer be passed as it was")
            continue
        matched.add(new.name)
        if old.kind in _NAMED and (new.name != old.name or new.kind not in _NAMED):
            changes.append(f"{old.name} has lost its name or its place")
        elif old.default is not Parameter.empty and new.default != old.default:
            changes.append(f"the default of {old.name} is no longer {old.default!r}")
    for new in today.values():
        if new.name not in matched and new.kind not in _VARIADIC and new.default is Parameter.empty:
            changes.append(f"{new.name} is a new required argument")
    return changes


def assert_prints_and_is_frozen(result, field):
    assert repr(result).strip()
    assert "<" in result._repr_html_()
    with pytest.raises(AttributeError):
        setattr(result, field, None)


def assert_is_a_povm(povm):
    povm = np.array(povm, dtype=complex)
    assert povm.sum(axis=0) == pytest.approx(np.eye(povm.shape[1]), abs=1e-7)
    assert np.linalg.eigvalsh(povm).min() > -1e-7


def is_html(path):
    return Path(path).read_text(encoding="utf-8").lower().startswith("<!doctype html>")
