"""What `check_formula` and `qsd formula` say about confirmed, refuted and undecided points."""

import json
import math
import warnings
from functools import partial

import pytest
import sympy

from qsd_sdp import (
    Ensemble,
    Family,
    InputError,
    Notice,
    SolveError,
    check_formula,
    ensembles,
    tasks,
)
from qsd_sdp.solving.plan import Plan

PAIR = Family([[1, 0], ["c", "sqrt(1-c^2)"]], ["p", "1-p"], domain={"p": (0, 1), "c": (0, 1)})
ANTIPODAL = Family.from_bloch([[0, 0, "v"], [0, 0, "-v"]], domain={"v": (0, 1)})
HELSTROM_ERROR = "(1-sqrt(1-exp(-4*photons)))/2"
JAEGER_SHIMONY = "cases(1 - 2*sqrt(p*(1-p))*c, c^2*max(p,1-p) <= min(p,1-p), max(p,1-p)*(1-c^2))"
#: This is 1/2 for large x, but its digits cancel beyond any precision once x exceeds 4,600.
HALF = "(1 - sqrt(1 - exp(-{x})))*exp({x})"


def printed(result):
    return " ".join(repr(result).split())


def test_helstroms_error_passes_however_many_digits_cancel(qsd):
    line = ["phase-shift-keying:m=2", "--vary", "photons=0:60", "--error", "--samples", 10]
    assert qsd("formula", *line, "--claim", HELSTROM_ERROR).exit_code == 0
    assert qsd("formula", *line, "--claim", f"1.000001*{HELSTROM_ERROR}").exit_code == 1
    binary, claim = partial(ensembles.phase_shift_keying, 2), sympy.sympify(HELSTROM_ERROR)
    assert check_formula(binary, claim, {"photons": (0, 60)}, samples=10, quantity="p_error").ok


def test_an_uncertain_claim_is_undecided():
    claim = f"{HALF.format(x='10000')} + v/2"
    result = check_formula(ANTIPODAL, claim, samples=2)
    assert (result.ok, result.counterexample, result.undecided) == (False, None, result.points)
    assert "uncertain even with 2,000 digits" in printed(result)


def test_an_uncertain_entry_is_undecided_and_not_skipped():
    family = Family.from_bloch([[0, 0, HALF.format(x="x")], [0, 0, -1]], domain={"x": (0, 1)})
    result = check_formula(family, "7/8", {"x": {300.1, 10_000.1}})
    assert (result.ok, result.counterexample) == (False, None)
    assert (result.points, result.undecided, result.skipped) == (2, 1, 0)
    assert "an entry of the family" in printed(result)


@pytest.mark.parametrize(
    "task",
    [
        tasks.Unambiguous,
        tasks.UnambiguousExclusion,
        tasks.MaxConfidence,
        partial(tasks.ErrorMargin, margin=0),
    ],
)
def test_a_zero_prior_is_skipped_where_the_value_jumps(task):
    domain = {"p": (0, 1), "c": 0.5}
    result = check_formula(lambda p, c: task(PAIR(p=p, c=c)), JAEGER_SHIMONY, domain, samples=5)
    assert (result.ok, result.skipped) == (True, 2)
    assert "a prior is zero" in printed(result)


@pytest.mark.parametrize("task", [lambda pair: pair, partial(tasks.ErrorMargin, margin=1)])
def test_a_zero_prior_is_judged_where_the_value_is_continuous(task):
    claim = "cases(0, p == 0, (1 + sqrt(1 - p*(1-p)))/2)"
    result = check_formula(lambda p: task(PAIR(p=p, c=0.5)), claim, {"p": (0, 1)}, samples=5)
    assert (result.counterexample, result.skipped, result.boundary_only) == ({"p": 0}, 0, True)
    assert "only on the boundary" in printed(result)


def test_a_prior_that_is_always_zero_skips_nothing():
    result = check_formula(lambda c: tasks.Unambiguous(PAIR(p=0, c=c)), "1", {"c": {0.25, 0.5}})
    assert (result.ok, result.points, result.skipped) == (True, 2, 0)


def test_a_failure_inside_is_not_blamed_on_the_boundary():
    assert not check_formula(ANTIPODAL, "(1 + v^2)/2", samples=5).boundary_only
    assert not check_formula(ANTIPODAL, "cases(0, v < 0.01, (1 + v)/2)", samples=5).boundary_only


ANGLE = Family([[1, 0], ["cos(a)", "sin(a)"]], domain={"a": (0, "pi/2")})
ORTHOGONAL_MIXED = Family(
    [[["1-t/2", 0, 0], [0, "t/2", 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 0], [0, 0, 1]]],
    domain={"t": (0, 1)},
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "claim"),
    [(PAIR, "(1 - sqrt(1 - 4p*(1-p)*c^2))/2"), (ANTIPODAL, "(1 - v)/2"), (ANGLE, "(1 - sin(a))/2")],
)
def test_an_error_that_reaches_zero(family, claim):
    check = partial(check_formula, family, samples=8, quantity="p_error")
    assert check(claim).ok
    assert check(f"max({claim}, 1e-11)").counterexample


def test_an_error_that_is_never_told_from_zero_is_undecided():
    result = check_formula(
        ORTHOGONAL_MIXED, "1e-20", {"t": (0.5, 1)}, samples=3, quantity="p_error"
    )
    assert (result.ok, result.counterexample, result.undecided) == (False, None, 3)


def test_the_interval_from_0_to_1_confirms_nothing(qsd):
    line = ["phase-shift-keying:m=2,thermal=0.1", "--vary", "photons=0.1,0.2"]
    result = qsd("formula", *line, "--task", "max-confidence", "--claim", 0.123, "--json")
    fields = json.loads(result.stdout)
    assert (result.exit_code, fields["ok"], fields["counterexample"]) == (1, False, None)
    assert (fields["points"], fields["undecided"]) == (2, 2)


@pytest.mark.parametrize("tol", [1e-9, 1e-12])
def test_a_tighter_solve_narrows_the_interval(tol):
    def unambiguous(overlap):
        return tasks.Unambiguous(ensembles.equiangular(3, overlap))

    for family, claim in (
        (partial(ensembles.equiangular, 4), "(sqrt(1 + 3overlap) + 3*sqrt(1 - overlap))^2/16"),
        (unambiguous, "1 - overlap"),
    ):
        check = partial(check_formula, family, domain={"overlap": {0.1, 0.5, 0.9}}, tol=tol)
        assert check(claim).ok
        assert check(f"{claim} + {3 * tol}").counterexample


def test_a_tolerance_that_doubles_cannot_meet_is_undecided():
    result = check_formula(ANTIPODAL, "(1 + v)/2", {"v": 0.5}, tol=1e-17)
    assert (result.ok, result.counterexample, result.undecided) == (False, None, 1)
    assert result.lower <= 0.75 <= result.upper


@pytest.mark.parametrize(("quantity", "inside"), [("p_guess", "0.7"), ("p_error", "0.3")])
def test_a_failed_solve_keeps_its_bounds(monkeypatch, quantity, inside):
    def fail(self, watch):
        raise SolveError("no answer", lower=0.6, upper=0.8)

    monkeypatch.setattr(Plan, "_first_answer", fail)
    check = partial(check_formula, ANTIPODAL, domain={"v": 0.5}, quantity=quantity)
    result = check(inside)
    assert (result.ok, result.counterexample, result.undecided) == (False, None, 1)
    assert result.upper - result.lower == pytest.approx(0.2)
    assert check("0.5").counterexample == {"v": 0.5}


@pytest.mark.parametrize("varied", [[], ["--vary", "copies=1,3"]])
@pytest.mark.parametrize(
    ("elsewhere", "verdict"), [("(1 + v)/2", "UNDECIDED at"), ("0", "COUNTEREXAMPLE")]
)
def test_the_command_shows_undecided_points(qsd, write, tmp_path, varied, elsewhere, verdict):
    states = [{"bloch": [0, 0, "v"]}, {"bloch": [0, 0, "-v"]}]
    path = write("family.json", json.dumps({"domain": {"v": [0, 1]}, "states": states}))
    claim = f"cases(1/sin(pi), v > 0 and v < 1, {elsewhere})"
    picture = tmp_path / "claim.svg"
    result = qsd("formula", path, *varied, "--claim", claim, "--samples", 3, "-o", picture)
    assert (result.exit_code, result.stdout.startswith(verdict)) == (1, True)
    assert "only on the boundary" not in result.stdout
    assert "undecided" in picture.read_text(encoding="utf-8")


def test_sampling_silences_our_notices_and_no_other_warning():
    family = Family.from_bloch([[0, 0, "1/cosh(a)"], [0, 0, -1]], domain={"a": (1, 2)})

    def claim(a):
        warnings.warn("the user's own", UserWarning, stacklevel=1)
        return (3 + 1 / math.cosh(a)) / 4

    with pytest.warns(UserWarning, match="the user's own") as caught:
        assert check_formula(family, claim, samples=2).ok
    assert {warning.category for warning in caught} == {UserWarning}
    with pytest.warns(Notice):
        family(a=1)


def test_a_function_needs_a_domain():
    with pytest.raises(InputError, match="give a domain"):
        check_formula(lambda: Ensemble([[1, 0]]), "1")


CLOSE_PAIR = {"domain": {"a": ["1e-8", 1]}, "gram": [[1, "cos(a)"], ["cos(a)", 1]]}


def test_the_rounding_of_an_exact_familys_entries_refutes_nothing(qsd, write):
    path = write("family.json", json.dumps(CLOSE_PAIR))
    assert check_formula(Family.load(path), "(1 + sin(a))/2", samples=5).ok
    assert qsd("formula", path, "--claim", "(1 + sin(a))/2", "--samples", 5).exit_code == 0
    assert check_formula(Family.load(path), "1/2", {"a": 1e-8}).counterexample


@pytest.mark.parametrize(
    ("task", "claim"),
    [
        (lambda pair: pair, "(1 + sin(a))/2"),
        (partial(tasks.Bayes, costs=[[0, 1000], [1000, 0]]), "500*(1 - sin(a))"),
    ],
)
def test_a_function_that_rounds_its_overlaps_leaves_the_point_undecided(task, claim):
    def family(a):
        return task(Ensemble.from_gram([[1, math.cos(a)], [math.cos(a), 1]]))

    result = check_formula(family, claim, {"a": {1.5e-8, 0.5}})
    assert (result.ok, result.counterexample, result.undecided) == (False, None, 1)
    assert "the family's numbers are rounded" in printed(result)


def test_an_isolated_jump_is_not_taken_for_rounding():
    result = check_formula(ANTIPODAL, lambda v: (1 + v) / 2 + (4e-6 if v == 0 else 0), samples=5)
    assert (result.counterexample, result.noisy) == ({"v": 0}, 0)


@pytest.mark.slow
def test_noisy_points_alone_are_no_pass():
    def claim(v):
        return (1 + v) / 2 + 4e-6 * math.sin(1e9 * v)

    result = check_formula(ANTIPODAL, claim, {"v": (0.5, 1)}, samples=5)
    assert (result.ok, result.counterexample) == (False, None)
    assert result.undecided == result.noisy > 0
    assert "no other point confirms it" in printed(result)


@pytest.mark.parametrize(("part", "ok"), [("1e-13", False), ("1e-33", False), ("1e-40", True)])
def test_an_imaginary_part_is_judged_relative_to_the_value(part, ok):
    binary, claim = partial(ensembles.phase_shift_keying, 2), f"{HELSTROM_ERROR} + {part}*i"
    result = check_formula(binary, claim, {"photons": 15}, quantity="p_error")
    assert (result.ok, result.counterexample is None) == (ok, ok)


def test_the_first_refusal_is_printed_even_if_the_check_passes():
    result = check_formula(lambda v: Ensemble([[1, 0], [v, 1]]), "1", {"v": (0, 1)}, samples=5)
    assert (result.ok, result.points) == (True, 1)
    assert "The first is at {'v': 1.0}: state 1" in printed(result)


def test_no_point_lies_outside_an_exact_domain():
    family = Family([[1, 0], [1, 0]], ["p", "1-p"], domain={"p": ("1/30", "1/10")})
    assert check_formula(family, "cases(0, p < 1/30, 1-p, p <= 1/10, 0)", samples=10).ok
