"""Derived formulas against their closed forms, at points that the derivation never saw."""

import json
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from math import cos, hypot, pi, sqrt

import numpy as np
import pytest
import sympy

from qsd_sdp import Family, InputError, Notice, derive, solve
from qsd_sdp.core.clock import Clock
from tests.cases import ROOT, mirror_boundary, mirror_formula

MIRROR = ROOT / "examples" / "mirror.json"
TRINE = [[0, 0, 1], ["sqrt(3)/2", 0, "-1/2"], ["-sqrt(3)/2", 0, "-1/2"]]


def helstrom(p, a, u, v):
    distance = sqrt((p * u) ** 2 + ((1 - p) * v) ** 2 - 2 * p * (1 - p) * u * v * cos(a))
    if distance >= abs(2 * p - 1):
        return (1 + distance) / 2, "01"
    return max((p, "0"), (1 - p, "1"))


def mirror(p, a):
    return mirror_formula(p, a), "AB" if p >= mirror_boundary(a) else "ABC"


def trine(p, q):
    priors = [p, q, 1 - p - q]
    c, b, a = sorted(priors)
    two = (a + b + sqrt(a * a + a * b + b * b)) / 2
    # The third state is guessed where Helstrom's ball for the other two does not hold it.
    centers = np.array([[0, a], [b * sqrt(3) / 2, -b / 2], [-c * sqrt(3) / 2, -c / 2]])
    middle = centers[0] + (two - a) * (centers[1] - centers[0]) / hypot(*(centers[1] - centers[0]))
    if hypot(*(middle - centers[2])) <= two - c:
        return two, "012".replace(str(priors.index(c)), "")
    return 2 * (a * b + a * c + b * c) / (2 - a * b / c - a * c / b - b * c / a), "012"


FAMILIES = {
    "helstrom": (
        lambda: Family.from_bloch(
            [[0, 0, "u"], ["v*sin(a)", 0, "v*cos(a)"]],
            ["p", "1-p"],
            domain={"p": (0, 1), "a": (0, "pi"), "u": (0, 1), "v": (0, 1)},
        ),
        helstrom,
    ),
    "mirror": (lambda: Family.load(MIRROR), mirror),
    "trine": (
        lambda: Family.from_bloch(TRINE, ["p", "q", "1-p-q"], domain={"p": (0, 1), "q": (0, 1)}),
        trine,
    ),
    "visibility": (
        lambda: Family.from_bloch(
            [[f"v*({e})" for e in row] for row in TRINE], domain={"v": (0, 1)}
        ),
        lambda v: ((1 + v) / 3, "012"),
    ),
    "overlap": (
        lambda: Family.from_gram(
            [[1, "c"], ["c", 1]], ["p", "1-p"], domain={"p": (0, 1), "c": (0, 1)}
        ),
        lambda p, c: ((1 + sqrt(1 - 4 * p * (1 - p) * c * c)) / 2, "01"),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FAMILIES)
def test_the_pieces_and_their_regions(name):
    make, truth = FAMILIES[name]
    family, rng = make(), np.random.default_rng(5)
    result = derive(family, samples=120, time_limit=None)
    assert result.complete
    regions = set()
    for _ in range(60):
        point = {key: axis(rng.random()) for key, axis in family.axes.items()}
        if point.get("q", 0) + point.get("p", 0) > 1:
            continue
        at = {sympy.Symbol(key, real=True): value for key, value in point.items()}
        value, guessed = truth(**point)
        holding = ["".join(piece.guessed) for piece in result.pieces if piece.condition.subs(at)]
        assert holding == [guessed]
        assert float(result.formula.subs(at)) == pytest.approx(value, abs=1e-9)
        regions.add(guessed)
    assert len(regions) == len(result.pieces)


def test_phases_and_a_fixed_parameter():
    kets = [["cos(t/2)", f"exp({k}*i*f)*sin(t/2)"] for k in (0, 1)]
    family = Family(kets, domain={"t": "pi/3", "f": (0, "pi")})
    (piece,) = derive(family, samples=20).pieces
    (f,) = piece.value.free_symbols
    assert float(piece.value.subs(f, pi / 5)) == pytest.approx(solve(family(f=pi / 5)).p_guess)


def test_a_time_limit_leaves_an_incomplete_result():
    result = derive(Family.load(MIRROR), time_limit=1e-9)
    assert (result.timed_out, result.complete, result.pieces) == (True, False, ())
    assert "INCOMPLETE: Time ran out" in repr(result)


@pytest.mark.parametrize("entry", ["v", "2 + v"])
def test_sampling_leaves_time_for_the_algebra(monkeypatch, entry):
    """A second passes at each look at a clock. With "2 + v", no point is an ensemble."""
    ticks = {}
    monkeypatch.setattr(Clock, "elapsed", lambda clock: next(ticks.setdefault(clock, count())))
    family = Family.from_bloch([[0, 0, entry], [0, 0, "-v"]], domain={"v": (0, 1)})
    result = derive(family, samples=100_000, time_limit=200)
    assert result.points < 100
    assert [str(piece.value) for piece in result.pieces] == ["(v + 1)/2"] * (entry == "v")
    assert (result.timed_out, result.uncovered) == (True, 0)
    assert "INCOMPLETE: Time ran out" in repr(result)


@pytest.mark.parametrize(
    ("content", "truth"),
    [
        (
            {"states": [{"bloch": [0, 0, "v"]}, {"bloch": [0, 0, "-v"]}]},
            lambda v: (1 + min(v, 1)) / 2,
        ),
        (
            {"states": [{"bloch": ["v", 0, "1/2"]}, {"bloch": [0, 0, 0]}]},
            lambda v: 1 / 2 + min(hypot(v, 1 / 2), 1) / 4,
        ),
        (
            {"states": [{"matrix": [[1, "v/1.95"], ["v/1.95", 1]]}, {"ket": [1, -1]}]},
            lambda v: (3 + min(v / 1.95, 1)) / 4,
        ),
        (
            {"states": [{"ket": ["v", 0]}, {"ket": [1, "v"]}]},
            lambda v: (1 + v / hypot(1, v)) / 2,
        ),
        (
            {"gram": [[1, "1/2"], ["1/2", 1]], "priors": [1, "v"]},
            lambda v: (1 + sqrt(1 - v / (1 + v) ** 2)) / 2,
        ),
    ],
    ids=["long vectors", "one long vector", "negative eigenvalue", "kets", "overlaps"],
)
def test_a_family_is_normalized_as_it_asks(tmp_path, content, truth):
    path = tmp_path / "family.json"
    path.write_text(
        json.dumps(content | {"domain": {"v": [0, 2]}, "normalize": True}), encoding="utf-8"
    )
    result = derive(Family.load(path), samples=20, time_limit=None)
    assert result.complete
    for v in (0.3, 1, 1.4, 1.99):
        value = result.formula.subs(sympy.Symbol("v", real=True), v)
        assert float(value) == pytest.approx(truth(v), abs=1e-12)


def test_no_piece_is_stated_where_a_root_in_an_entry_is_imaginary():
    family = Family([[1, 0], [1, "sqrt(x)"]], domain={"x": ("-1/2", 1)}, normalize=True)
    result = derive(family, samples=10)
    (piece,) = result.pieces
    assert piece.condition == (sympy.Symbol("x", real=True) >= 0)
    assert not result.complete


def test_threads_leave_notices_as_they_were():
    family = Family.from_bloch([[0, 0, "v*log(2)"], [0, 0, "-v"]], domain={"v": (0, 1)})
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(4) as pool:
        warnings.simplefilter("always", Notice)
        assert all(pool.map(lambda _: derive(family, samples=20).complete, range(4)))
        assert not caught
        family(v="1/2")
    assert [each.category for each in caught] == [Notice]


@pytest.mark.slow
def test_the_same_form_in_every_run():
    script = (
        "from qsd_sdp import Family, derive\n"
        "states = [[f'cos({x})', f'sin({x})', 0] for x in '0ab']\n"
        "domain = {x: (0, '2*pi') for x in 'ab'}\n"
        "print(derive(Family.from_bloch(states, domain=domain), samples=20))"
    )
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": hash_seed}
        )
        for hash_seed in "12"
    )
    assert first == second
    assert b"Guessing 0, 1, 2" in first


@pytest.mark.slow
def test_the_command(qsd, tmp_path):
    result = qsd("derive", MIRROR, "--samples", 40, "--json", "-o", tmp_path / "formula.tex")
    fields = json.loads(result.stdout)
    assert fields["timed_out"] is False
    assert fields["pieces"][0]["value"] == "p*(sin(2*a) + 1)"
    assert r"\begin{cases}" in (tmp_path / "formula.tex").read_text(encoding="utf-8")
    inside = ["--vary", "p=0.01:0.49", "--vary", "a=0.01:1.5", "--samples", 30]
    assert qsd("formula", MIRROR, "--claim", fields["formula"], *inside).exit_code == 0


@pytest.mark.parametrize(
    ("family", "cause"),
    [
        (Family([[1, 0, 0], [0, 1, 0], [0, "sin(a)", "cos(a)"]], domain={"a": (0, 1)}), "spans 3"),
        (Family([[0.6, 0.8], ["cos(a)", "sin(a)"]], domain={"a": (0, 1)}), "exact entries"),
        (Family([[1, 0], [2, "a"]], domain={"a": (0, 1)}), "no ensemble at any point"),
        (len, "takes a Family"),
    ],
)
def test_bad_input(family, cause):
    with pytest.raises(InputError, match=cause):
        derive(family, samples=5)


BUMP = "max(0,1/10-100*abs(x-3/10))"


@pytest.mark.parametrize("kind", ["kets", "gram", "matrices"])
def test_no_piece_holds_where_the_family_leaves_the_qubit_between_sampled_points(kind):
    x, bump = sympy.Symbol("x", real=True), sympy.Symbol("bump")
    cosine, root = sympy.cos(bump), sympy.sqrt(3)
    kets = (
        sympy.Matrix([[2, 0, 0], [1, root, 0], [-cosine, root * cosine, 2 * sympy.sin(bump)]]) / 2
    )
    entries = {
        "kets": kets.tolist(),
        "gram": sympy.simplify(kets * kets.T).tolist(),
        "matrices": [(kets[k, :].T * kets[k, :]).tolist() for k in range(3)],
    }[kind]
    texts = np.vectorize(lambda entry: str(entry).replace("bump", BUMP), otypes=[object])(entries)
    family = (Family.from_gram if kind == "gram" else Family)(texts.tolist(), domain={"x": (0, 1)})
    result = derive(family, samples=10)
    assert result.complete
    assert float(result.formula.subs(x, sympy.Rational(1, 2))) == pytest.approx(2 / 3)
    assert not any(piece.condition.subs(x, sympy.Rational(3, 10)) for piece in result.pieces)


def test_a_qubit_that_provably_lies_in_a_qutrit_needs_no_condition():
    family = Family(
        [[1, 0, 0], [0, "cos(a)", "i*sin(a)"], [0, "cos(a)", "i*sin(a)"]], domain={"a": (0, 1)}
    )
    (piece,) = derive(family, samples=5).pieces
    assert (piece.value, piece.condition) == (sympy.Rational(2, 3), sympy.true)


def test_a_small_factor_on_a_small_domain_is_not_taken_for_zero():
    domain = {"v": (0, "1e-6"), "q": (0, "1e-6")}
    family = Family.from_bloch([[0, 0, "v"], ["v", 0, 0]], ["1/2+q", "1/2-q"], domain=domain)
    result = derive(family, samples=40)
    assert result.complete
    for v, q in ((9e-7, 1e-7), (1e-7, 9e-7)):
        values = {x: {"v": v, "q": q}[x.name] for x in result.formula.free_symbols}
        helstrom = (1 + max(2 * q, v * hypot(0.5 + q, 0.5 - q))) / 2
        assert float(result.formula.subs(values)) == pytest.approx(helstrom, abs=1e-14)


def test_a_listed_value_that_rounds_a_zero_of_a_factor_counts_as_that_zero():
    from qsd_sdp.expressions.formulas import Formula
    from qsd_sdp.proof.derivation.covering import _sign

    factor = Formula.read("3*p - 1", ["p"])
    assert [_sign(factor, {"p": p}) for p in (1 / 3 - 1e-14, 1 / 3, "1/3 + 1e-30")] == [-1, 0, 1]
