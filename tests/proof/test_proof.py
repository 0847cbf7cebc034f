import copy
import json
import math
import subprocess
import sys
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, sqrt

from qsd_sdp import Ensemble, InputError, SolveError, check_formula, ensembles, prove, solve
from qsd_sdp.core.clock import Clock
from qsd_sdp.proof import checker
from qsd_sdp.proof.algebraic.surds import Field, sign
from tests.cases import ROOT, letters, mirror_first_branch, mirror_formula, vanishing_quadratic

THREE = Ensemble.load(ROOT / "examples" / "three-axes.json")
DOUBLE_TRINE = Rational(1, 2) + sqrt(2) / 3


def holds(proof, value):
    return Rational(proof.lower) < value.evalf(proof.digits + 30) <= Rational(proof.upper)


@pytest.mark.parametrize(
    ("ensemble", "value", "roles"),
    [
        (ensembles.trine(), Rational(2, 3), "ggg"),
        (THREE, (1 + sqrt(Rational(2, 3))) / 3, "ggg"),
        (vanishing_quadratic(), Rational(1579993, 2982200), "ggg"),
        (
            Ensemble.from_bloch(
                [["sqrt(2)/2", 0, "sqrt(2)/2"], [0, 0, 1], ["-1/sqrt(2)", 0, "-cos(pi/4)"]]
            ),
            Rational(2, 3),
            "gng",
        ),
        (Ensemble.from_bloch([[0, 0, 1], ["1-1e-40", 0, 0], [0, 0, -1]]), Rational(2, 3), "gug"),
        (ensembles.bb84(), Rational(1, 2), "gggg"),
        (ensembles.tetrahedron(), Rational(1, 2), "gggg"),
        (ensembles.equatorial(5), Rational(2, 5), "g" * 5),
        (ensembles.equatorial(7), Rational(2, 7), "g" * 7),
        (
            ensembles.mirror_symmetric("2/5", "pi/7"),
            2 * (1 + sympy.cos(3 * sympy.pi / 14)) / 5,
            "ggu",
        ),
        (Ensemble([[1, 0], ["1/sqrt(2)", "exp(i*pi/4)/sqrt(2)"]]), (2 + sqrt(2)) / 4, "gg"),
        (Ensemble.from_bloch([[0, 0, 0], [0, 0, 1]], ["2/3", "1/3"]), Rational(2, 3), "gg"),
    ],
)
def test_closed_forms(ensemble, value, roles):
    proof = prove(ensemble)
    assert proof.exact == sympy.expand(value)
    assert proof.latex == sympy.latex(sympy.expand(value))
    assert letters(proof.roles) == roles
    assert holds(proof, value)
    assert abs(sympy.N(proof.sigma.trace() - value, 60)) < 1e-50
    assert (sum(proof.povm, sympy.zeros(2)) - sympy.eye(2)).evalf(60).norm() < 1e-50
    achieved = sum(
        p * (effect.evalf() * state).trace()
        for p, effect, state in zip(ensemble.priors, proof.povm, ensemble.states, strict=True)
    )
    assert complex(achieved) == pytest.approx(float(value), abs=1e-14)


COORDINATES = st.fractions(Fraction(-4, 7), Fraction(4, 7), max_denominator=20)


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(5, 9), st.tuples(*[COORDINATES] * 3)), min_size=1, max_size=7)
)
def test_rational_qubits_always_get_a_closed_form(rows):
    ensemble = Ensemble.from_bloch(
        [row[1] for row in rows], [row[0] for row in rows], normalize=True
    )
    proof = prove(ensemble)
    assert float(proof.exact) == pytest.approx(solve(ensemble).p_guess, rel=1e-12)
    assert len(proof.exact.atoms(sympy.Pow)) <= 1  # a + b sqrt(c)


def test_a_wrong_hint_decides_nothing():
    from qsd_sdp.proof.qubit.qubits import closed_form

    states = [{"bloch": vector} for vector in ([0, 0, "1/2"], [0, 0, 1], ["1/3", 0, 0], [0, 0, -1])]
    assert closed_form({"states": states}, [0, 2], Clock()).p_guess == Rational(1, 2)


def test_floats_are_the_binary_numbers_they_are():
    proof = prove(Ensemble.from_bloch([[0, 0, 0.1], [0, 0, -0.1]]))
    assert proof.exact == (1 + Rational(*(0.1).as_integer_ratio())) / 2 != Rational(11, 20)
    assert "They are rounded" in proof.statement
    assert "exactly as given" in prove(THREE).statement


def test_bounds_still_come_without_a_closed_form():
    proof = prove(ensembles.mirror_symmetric("2/5", 1))
    assert proof.exact is proof.roles is proof.latex is None
    assert holds(proof, 2 * (1 + sympy.sin(2)) / 5)


def test_signs_of_nested_radicals_are_exact():
    zero = sqrt(5 + 2 * sqrt(6)) - sqrt(2) - sqrt(3)
    for offset in (-1, 0, 1):
        assert sign(Field([]).from_sympy(zero + Rational(offset, 10**200))) == offset


@pytest.mark.parametrize(
    ("ensemble", "value", "digits"),
    [
        (ensembles.double_trine(), DOUBLE_TRINE, 30),
        (ensembles.double_trine(), DOUBLE_TRINE, 100),
        (ensembles.equiangular(3, "1/2"), Rational(8, 9), 30),
        (ensembles.equiangular(3, "-1/2"), Rational(2, 3), 30),
        (ensembles.equiangular(3, "1/3"), (sqrt(15) + 2 * sqrt(6)) ** 2 / 81, 30),
        (Ensemble([[1, 0, 0], [0, 1, 0], [0, 1, 0]], [0.5, 0.5, 0]), Rational(1), 30),
    ],
)
def test_rigorous_intervals(ensemble, value, digits):
    proof = prove(ensemble, digits=digits)
    assert holds(proof, value)
    assert proof.upper - proof.lower < Fraction(1, 10**digits)


def test_random_mixed_states():
    ensemble = ensembles.random_mixed(8, 4)
    proof, found = prove(ensemble), solve(ensemble)
    assert found.lower < proof.lower < proof.upper < found.upper
    assert proof.upper - proof.lower < Fraction(1, 10**30)


def test_digits_out_of_reach_carry_the_rigorous_interval():
    with pytest.raises(SolveError, match="30 digits were not reached") as caught:
        prove(ensembles.double_trine(), time_limit=1e-9)
    assert isinstance(caught.value.lower, Fraction)
    assert 0.3 < caught.value.lower < DOUBLE_TRINE < caught.value.upper


@pytest.mark.parametrize(
    ("ensemble", "digits", "message"),
    [
        (THREE, 0, "digits"),
        (THREE, 10**6, "digits"),
        (ensembles.equatorial(1001), 30, "1,000 states"),
        (ensembles.random_mixed(2, 49), 5, "span at most 48"),
    ],
)
def test_limits(ensemble, digits, message):
    with pytest.raises(InputError, match=message):
        prove(ensemble, digits=digits)


@pytest.mark.parametrize(
    ("source", "claim", "word", "status"),
    [
        ("trine", "2/3", "PROVED", 0),
        (ROOT / "examples" / "three-axes.json", "(1 + sqrt(2/3))/3", "PROVED", 0),
        ("mirror-symmetric:p=2/5,angle=pi/7", "2/5*(1 + sin(2*pi/7))", "PROVED", 0),
        ("trine", "2/3 + 1e-20", "REFUTED", 1),
        ("trine", "2/3 - 1e-60", "REFUTED", 1),
        ("trine", "2/3 + i", "REFUTED", 1),
        ("double-trine", "1/2 + sqrt(2)/3", "PROVED", 0),
        ("double-trine", "1/2 + sqrt(2)/3 - 1e-20", "REFUTED", 1),
    ],
)
def test_claims(qsd, source, claim, word, status):
    result = qsd("prove", source, "--claim", claim)
    assert (result.exit_code, f"\n{word}: " in result.stdout) == (status, True)


@pytest.fixture(scope="module")
def document(tmp_path_factory):
    prove(THREE).save(path := tmp_path_factory.mktemp("proof") / "proof.json")
    return json.loads(path.read_text(encoding="utf-8"))


def nudge(holder, key, amount):
    holder[key] = str(Fraction(holder[key]) + Fraction(amount))


def shift_between_effects(proof):
    for k in (0, 1):
        nudge(proof["povm"][0]["re"][k], k, "1e-20")
        nudge(proof["povm"][1]["re"][k], k, "-1e-20")


TAMPERING = {
    "lower bound is above": lambda proof: nudge(proof, "lower", "1e-32"),
    "upper bound is below": lambda proof: nudge(proof, "upper", "-1e-32"),
    "sigma is not above state": lambda proof: nudge(proof["sigma"]["re"][0], 0, "-1e-25"),
    "sigma is not Hermitian": lambda proof: nudge(proof["sigma"]["im"][0], 1, "1e-44"),
    "do not sum to the identity": lambda proof: nudge(proof["povm"][0]["re"][0], 0, "1e-44"),
    "effect 1 is not positive": shift_between_effects,
    "not above state 1": lambda proof: proof["ensemble"]["states"][1].update(ket=[0, 1]),
    "not above state 0": lambda proof: proof["ensemble"]["states"][0].update(prior="1/3+1e-25"),
    "sizes do not match": lambda proof: proof["ensemble"]["states"].append(
        {"prior": 0.1, "ket": [0, 1]}
    ),
    "keys besides": lambda proof: proof["ensemble"].update(priors=[1, 0, 0]),
    "is not a fraction": lambda proof: proof["ensemble"]["states"][0].update(prior="9**9**9"),
    "not allowed": lambda proof: proof["ensemble"]["states"][0].update(prior="__import__('os')"),
    "malformed": lambda proof: proof.update(povm=[1, 2, 3]),
}


@pytest.mark.parametrize("failure", TAMPERING)
def test_a_tampered_proof_fails(failure, document, write, qsd):
    TAMPERING[failure](proof := copy.deepcopy(document))
    result = qsd("recheck", write("proof.json", json.dumps(proof)))
    assert result.exit_code == 1
    assert failure in result.stdout


def test_the_checker_runs_alone_on_the_standard_library(document, write):
    path = write("proof.json", json.dumps(document))
    alone = write(
        "checker.py", (ROOT / "qsd_sdp" / "proof" / "checker.py").read_text(encoding="utf-8")
    )
    result = subprocess.run(
        [sys.executable, "-I", "-S", alone, path], capture_output=True, encoding="utf-8", check=True
    )
    assert result.stdout.startswith("Proved: 0.6054988603092420109108093416")
    assert checker.recheck(document) == (Fraction(document["lower"]), Fraction(document["upper"]))


def test_recheck_refuses_what_is_no_proof(qsd):
    result = qsd("recheck", ROOT / "examples" / "three-axes.json")
    assert (result.exit_code, "not a proof" in result.stderr) == (2, True)


DOMAIN = {"p": (0, 0.5), "angle": (0, math.pi / 2)}


def test_the_mirror_symmetric_formula_passes():
    result = check_formula(ensembles.mirror_symmetric, mirror_formula, DOMAIN)
    assert result.ok
    assert result.counterexample is None
    assert result.points > 204
    assert "sampling, not proof" in repr(result)


def test_its_first_branch_fails_outside_its_region():
    p, angle = sympy.symbols("p angle", positive=True)
    for formula in (mirror_first_branch, p * (1 + sympy.sin(2 * angle))):
        result = check_formula(
            ensembles.mirror_symmetric, formula, DOMAIN | {"p": (0.3, 0.5)}, samples=30
        )
        assert not result.ok
        assert result.claimed == pytest.approx(mirror_first_branch(**result.counterexample))
        assert (
            result.claimed < result.lower <= mirror_formula(**result.counterexample) <= result.upper
        )


def test_the_search_finds_a_narrow_fault_between_the_samples():
    def formula(angle):
        return mirror_first_branch(0.5, angle) + 2e-9 * math.exp(-(((angle - 0.777) / 0.03) ** 2))

    result = check_formula(
        lambda angle: ensembles.mirror_symmetric(0.5, angle),
        formula,
        {"angle": (0, 1.5)},
        samples=12,
    )
    assert result.counterexample["angle"] == pytest.approx(0.777, abs=1e-3)


def test_an_undefined_formula_is_no_pass():
    result = check_formula(
        ensembles.equatorial, lambda m: 2 / m * (m - 3) / (m - 3), {"m": range(2, 6)}
    )
    assert result.counterexample == {"m": 3}


@pytest.mark.parametrize(
    ("formula", "domain", "message"),
    [
        (sympy.Symbol("q"), DOMAIN, "uses q"),
        (0.5, DOMAIN, "callable"),
        (mirror_formula, {"p": (1, 0)}, "low <= high"),
        (
            mirror_formula,
            DOMAIN | {"p": (0.75, 1)},
            "no ensemble at any point tried; at {'p': 0.75",
        ),
    ],
)
def test_bad_formula_checks(formula, domain, message):
    with pytest.raises(InputError, match=message):
        check_formula(ensembles.mirror_symmetric, formula, domain)


@pytest.mark.parametrize(
    "option", [{"seed": -1}, {"seed": 0.5}, {"samples": -1}, {"samples": True}]
)
def test_a_bad_seed_or_count_is_an_input_error(option):
    with pytest.raises(InputError, match=f"{next(iter(option))} must be a whole number"):
        check_formula(ensembles.mirror_symmetric, mirror_formula, DOMAIN, **option)
