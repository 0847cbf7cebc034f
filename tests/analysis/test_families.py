"""Families in named parameters, formulas as text, and `qsd formula`."""

import json
import pickle

import numpy as np
import pytest
import sympy

from qsd_sdp import Family, InputError, check_formula, ensembles, prove
from qsd_sdp.expressions.formulas import Formula
from tests.cases import ROOT

MIRROR = ROOT / "tests" / "fixtures" / "family-1.json"
PAIR = Family([[1, 0], ["c", "sqrt(1-c^2)"]], ["p", "1-p"], domain={"p": (0, 1), "c": (0, 1)})
HELSTROM = "(1 + sqrt(1 - 4p*(1-p)*c^2))/2"


def test_exact_values_give_an_exact_member_and_doubles_a_rounded_one():
    family = pickle.loads(pickle.dumps(Family.load(MIRROR)))
    exact, rounded = prove(family(p="3/10", a="pi/3")), prove(family(p=0.3, a="pi/3"))
    assert (exact.exact, exact.input_radius) == (sympy.Rational(44, 65), 0)
    assert rounded.judge("44/65") == "consistent"
    assert family(p=0.25, a=1).labels == ("A", "B", "C")


def test_sympy_entries():
    θ, v = sympy.symbols("θ v")
    rho = (
        sympy.eye(2) + v * sympy.Matrix([[0, sympy.exp(-sympy.I * θ)], [sympy.exp(sympy.I * θ), 0]])
    ) / 2
    family = Family([rho, rho.subs(θ, 0)], domain={θ: (0, sympy.pi), v: (0, 1)})
    assert check_formula(family, (1 + v * sympy.sin(θ / 2)) / 2, {}, samples=20).ok


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("max(p, 1-p, 0.1)", 0.75),
        ("2p^2 - e^0 + abs(-p)", -0.625),
        ("cases(1/0, p > 1, 2, 0 < p <= 1/4, 3)", 2),
        ("1 if p > 1 or p < 0 else min(p, 2)", 0.25),
        ("Piecewise((1, (p >= 1) & (p < 2)), (p, True))", 0.25),
        ("p**p * cos(pi)", -(0.25**0.25)),
    ],
)
def test_formulas_as_text(text, value):
    assert Formula.read(text, ["p"])({"p": 0.25}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "q",
        "__import__('os')",
        "p.real",
        "1/2p",
        "p p",
        "sin",
        "max()",
        "(" * 999 + "p" + ")" * 999,
        "",
        "1e99999",
    ],
)
def test_what_is_no_formula(text):
    with pytest.raises(InputError, match="cannot read the formula"):
        Formula.read(text, ["p"])


def test_a_tower_of_powers_is_refused_at_once():
    with pytest.raises(InputError, match="too large"):
        Formula.read("9^9^9^9^p", ["p"])({"p": 9})


def test_points_outside_the_simplex_are_skipped_and_counted():
    basis = Family(np.eye(3), ["p", "q", "1-p-q"], domain={"p": (0, 1), "q": (0, 1)})
    result = check_formula(basis, "1", basis.domain, samples=40)
    assert result.ok
    assert result.skipped >= 15
    assert "skipped" in repr(result)
    with pytest.raises(InputError, match="no ensemble at any point"):
        check_formula(basis, "1", {"p": (2, 3)}, samples=3)


def test_fixed_and_listed_values():
    result = check_formula(PAIR, HELSTROM, {"p": "1/3", "c": [0, 0.5, 1]})
    assert (result.ok, result.points) == (True, 3)
    assert check_formula(ensembles.equatorial, "2/m", {"m": {3, 5}}).points == 2


@pytest.mark.slow
@pytest.mark.parametrize("m", [8, 16])
@pytest.mark.parametrize("kind", ["numpy", "text"])
def test_the_formula_for_phase_shift_keying(m, kind):
    def in_numpy(photons):
        overlaps = np.exp(photons * (np.exp(2j * np.pi * np.arange(m) / m) - 1))
        return np.sqrt(np.abs(np.fft.fft(overlaps))).sum() ** 2 / m**2

    def eigenvalue(k):
        return "+".join(
            f"exp(photons*(exp(2i*pi*{j}/{m})-1) - 2i*pi*{j * k}/{m})" for j in range(m)
        )

    def family(photons):
        return ensembles.phase_shift_keying(m, photons)

    text = f"({'+'.join(f'sqrt({eigenvalue(k)})' for k in range(m))})^2/{m * m}"
    result = check_formula(
        family, in_numpy if kind == "numpy" else text, {"photons": (0, 0.5)}, samples=8
    )
    assert result.ok
    assert (result.noisy > 0) == (kind == "numpy")
    if kind == "numpy":
        assert not check_formula(
            family, lambda photons: in_numpy(photons) + 1e-7, {"photons": (0, 5)}, samples=8
        ).ok


@pytest.mark.slow
def test_the_command_and_its_pictures(qsd, tmp_path):
    draft = ["formula", MIRROR, "--claim", "p*(1+sin(2a))", "--samples", 30]
    result = qsd(*draft, "--json", "-o", tmp_path / "map.svg")
    assert (result.exit_code, set(json.loads(result.stdout)["counterexample"])) == (1, {"p", "a"})
    assert "claim − truth" in (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert (
        qsd("formula", f"{MIRROR}:p=1/2", *draft[2:], "-o", tmp_path / "curves.svg").exit_code == 0
    )
    assert "No counterexample" in (tmp_path / "curves.svg").read_text(encoding="utf-8")
    line = ["equiangular", "--vary", "m=2:4", "--vary", "overlap=0:1", "--task", "unambiguous"]
    assert qsd("formula", *line, "--claim", "1-overlap", "--samples", 5).exit_code == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"states": [{"ket": ["a", 0]}]}', "$.domain"),
        ('{"domain": {"a": [1, 0]}, "states": [{"ket": [1, 0]}]}', "low <= high"),
        ('{"domain": {"a": [0, 1]}, "states": [{"ket": ["b", 0]}]}', "state 0: cannot read"),
        ('{"domain": {"sin": [0, 1]}, "states": [{"ket": [1, 0]}]}', "cannot name a parameter"),
        ('{"domain": {"a": [0, 1]}, "gram": [[1]], "priors": [1, 2]}', "2 priors for 1 states"),
        ('{"domain": {"a": [0, 1]}, "states": [{"ket": [1, null]}]}', "not a number"),
    ],
)
def test_a_bad_family_file(qsd, write, content, cause):
    result = qsd("formula", write("family.json", content), "--claim", "1")
    assert result.exit_code == 2
    assert cause in result.stderr


def test_a_family_file_where_an_ensemble_goes(qsd):
    assert "this is a family" in qsd("solve", MIRROR).stderr
    assert "takes exactly p, a" in qsd("solve", f"{MIRROR}:p=0.2").stderr
    assert qsd("prove", f"{MIRROR}:p=3/10,a=pi/3", "--claim", "44/65").exit_code == 0
