"""A verdict is about the problem that was stated, and not about our rounded copy of it."""

import json
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, cos, exp, pi, sin, sqrt

from qsd_sdp import Ensemble, InputError, Notice, ensembles, prove, solve
from tests.cases import ROOT


@pytest.mark.parametrize(
    ("source", "claim", "verdict"),
    [
        ("phase-shift-keying:m=2,photons=1", "(1+sqrt(1-exp(-4)))/2", "consistent"),
        ("phase-shift-keying:m=2,photons=1", "(1+sqrt(1-exp(-4)))/2+1e-29", "refuted"),
        ("phase-shift-keying:m=3,photons=0", "1/3", "proved"),
        ("equatorial:m=36", "1/18", "proved"),
        ("equatorial:m=101", "2/101", "consistent"),
    ],
)
def test_families_stay_exact(qsd, source, claim, verdict):
    fields = json.loads(qsd("prove", source, "--claim", claim, "--json").stdout)
    assert (fields["claim"], fields["input_radius"]) == (verdict, "0")


@pytest.mark.parametrize(
    ("gram", "claim"),
    [
        ([[1, "i/2"], ["-i/2", 1]], "1/2+sqrt(3)/4"),
        ([[1, "1/sqrt(2)"], ["1/sqrt(2)", 1]], "1/2+sqrt(2)/4"),
        ([[1, 0.5], [0.5, 1]], "1/2+sqrt(3)/4"),
        (
            [
                [1, "1/sqrt(2)", "1/sqrt(2)"],
                ["1/sqrt(2)", 1, "(1+i)/2"],
                ["1/sqrt(2)", "(1-i)/2", 1],
            ],
            "(1+sqrt(2/3))/3",
        ),
    ],
)
def test_overlaps_stay_exact_through_a_file_and_a_proof(gram, claim, tmp_path, qsd):
    Ensemble.from_gram(gram).save(tmp_path / "e.json")
    for ensemble in (Ensemble.from_gram(gram), Ensemble.load(tmp_path / "e.json")):
        proof = prove(ensemble)
        assert (proof.input_radius, proof.judge(claim)) == (0, "proved")
    proof.save(tmp_path / "proof.json")
    assert qsd("recheck", tmp_path / "proof.json").exit_code == 0


def test_exact_overlaps_of_almost_equal_states_keep_their_difference():
    ensemble = Ensemble.from_gram([[1, "exp(-1e-20)"], ["exp(-1e-20)", 1]])
    found = solve(ensemble)
    assert found.lower <= 0.5 + 0.5 * 2e-20**0.5 <= found.upper < found.lower + 1e-12
    assert prove(ensemble).judge("(1+sqrt(1-exp(-2e-20)))/2") == "consistent"


def test_a_singular_gram_matrix_in_doubles_fixes_half_the_digits():
    overlaps = np.full((3, 3), -0.5) + 1.5 * np.eye(3)
    turned = np.exp(1j * np.arange(3))
    proof = prove(Ensemble.from_gram(overlaps * np.outer(turned.conj(), turned)))
    assert 1e-8 < proof.input_radius < 1e-6
    assert proof.judge("2/3") == "consistent"


TABLE = "prior,x,y,z\n0.4,0,0,1\n0.6,0,0,-0.5\n"


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace(",", ";").replace(".", ","),
        "prior (%),x,y,z\n40,0,0,1\n60.0,0,0,-5e-1\n",
        '[{"prior": 0.4, "ket": [1, 0]}, {"prior": 0.6, "bloch": [0, 0, -0.5]}]',
        '{"format": 1, "states": [{"prior": 0.4, "matrix": [[1, 0], [0, 0]]},'
        ' {"prior": 0.6, "matrix": [[0.25, 0], [0, {"re": 0.75}]]}]}',
    ],
)
def test_a_typed_decimal_is_the_decimal_that_it_spells(text, write, tmp_path):
    Ensemble.load(write("e.txt", text)).save(tmp_path / "saved.json")
    for path in (tmp_path / "e.txt", tmp_path / "saved.json"):
        proof = prove(Ensemble.load(path))
        assert (proof.exact, proof.input_radius) == (Rational(17, 20), 0)
        assert proof.judge("0.85") == "proved"


def test_typed_angles_and_overlaps_are_decimals_too(write):
    angles = prove(Ensemble.load(write("t.csv", "theta_rad,phi_rad\n0.1,0\n0.7,0\n")))
    assert (angles.input_radius, angles.judge("(1+sin(0.3))/2")) == (0, "consistent")
    overlaps = write("g.json", '{"gram": [[1, 0.6], [0.6, 1]], "labels": ["a", "b"]}')
    assert prove(Ensemble.load(overlaps)).judge("0.9") == "proved"


def test_decimals_are_read_only_when_they_are_needed(write, monkeypatch):
    monkeypatch.setattr("qsd_sdp.files.tables.body.TableBody.numbers", None)
    assert solve(Ensemble.load(write("t.csv", TABLE))).p_guess == pytest.approx(0.85)


def test_doubles_that_a_program_printed_stay_doubles(write, tmp_path):
    printed = write("t.csv", f"x,y,z\n0,0,{0.1 + 0.2!r}\n0,0,-0.3\n")
    Ensemble.from_bloch([[0, 0, 0.3], [0, 0, -0.3]]).save(tmp_path / "e.json")
    for path in (printed, tmp_path / "e.json"):
        proof = prove(Ensemble.load(path))
        assert 0 < proof.input_radius < 1e-14
        assert proof.judge("0.65") == "consistent"


def test_no_bound_on_a_probability_exceeds_one(tmp_path, qsd):
    ensemble = Ensemble.from_bloch([(0.6, 0.8, 0), (-0.6, -0.8, 0)])
    proof = prove(ensemble)
    assert proof.lower <= proof.upper == 1
    assert (proof.exact, proof.judge(1)) == (None, "consistent")
    assert prove(ensembles.equatorial(2)).upper == solve(ensemble).upper == 1
    proof.save(tmp_path / "proof.json")
    assert qsd("recheck", tmp_path / "proof.json").exit_code == 0


def test_the_verdict_gives_its_figures(qsd, write):
    path = write("e.json", '[{"ket": [1, 0]}, {"ket": [0.7071, 0.7072]}]')
    near = qsd("prove", path, "--claim", "1/2+sqrt(2)/4")
    words = " ".join(near.stdout.split())
    assert near.exit_code == 0
    assert "CONSISTENT: 1/2+sqrt(2)/4 agrees with P_guess to 3 digits" in words
    assert 'write its numbers as fractions or expressions, such as "3/5"' in words
    far = qsd("prove", path, "--claim", "0.86")
    assert far.exit_code == 1
    assert "misses by at least 0.0064, and the input's rounding explains" in " ".join(
        far.stdout.split()
    )
    fields = json.loads(qsd("prove", "trine", "--claim", "2/3-3e-60", "--json").stdout)
    assert (fields["claim"], float(fields["miss"])) == ("refuted", pytest.approx(3e-60, rel=0.01))


def test_a_claim_given_as_a_double_is_rounded_too():
    proof = prove(ensembles.trine())
    assert (proof.judge(2 / 3), proof.judge(2 / 3 + 1e-14)) == ("consistent", "refuted")


def test_rounding_that_no_longer_shows_survives_saving(tmp_path, write):
    single = Ensemble(np.array([[1, 0], [0.6, 0.8]], dtype=np.float32))
    projector = '[{"matrix": [[1, 0], [0, 0]]}, {"matrix": [[0.854, 0.354], [0.354, 0.146]]}]'
    with pytest.warns(Notice):
        repaired = Ensemble.load(write("typed.json", projector))
    for ensemble, truth in ((single, "9/10"), (repaired, "(1+sin(pi/8))/2")):
        ensemble.save(tmp_path / "e.json")
        loaded = prove(Ensemble.load(tmp_path / "e.json"))
        assert loaded.input_radius >= prove(ensemble).input_radius > 1e-7
        assert loaded.judge(truth) == "consistent"


def test_overlaps_beside_kets_must_be_theirs(write):
    text = '{"states": [{"ket": [1, 0]}, {"ket": [0, 1]}], "gram": [[1, "1/2"], ["1/2", 1]]}'
    with pytest.raises(InputError, match=r"\$.gram: the kets' overlaps differ"):
        Ensemble.load(write("e.json", text))


def test_a_saved_ensemble_with_overlaps_and_a_radius_still_opens(qsd):
    """These files are never regenerated: they stand for the ones that users have saved."""
    proof = prove(Ensemble.load(ROOT / "tests" / "fixtures" / "overlaps-1.json"))
    assert 0 < proof.input_radius < 1e-14
    assert proof.judge("(1+sqrt(1-exp(-4/10)))/2") == "consistent"
    assert qsd("recheck", ROOT / "tests" / "fixtures" / "proof-2.json").exit_code == 0


# Two kets, a prior and an angle between them: Helstrom's formula. Each route states them in its
# way.


def helstrom(p, overlap):
    return (1 + sqrt(1 - 4 * p * (1 - p) * overlap**2)) / 2


def rounded(rows, convert):
    return [[convert(entry) for entry in row] for row in rows]


def as_json(form, states, priors, spell):
    def text(value):
        return f"[{', '.join(map(text, value))}]" if isinstance(value, list) else spell(value)

    pairs = zip(states, priors, strict=True)
    return "[" + ", ".join(f'{{"prior": {spell(p)}, "{form}": {text(s)}}}' for s, p in pairs) + "]"


def stated(route, p, angle, places, write):
    kets = [[cos(angle / 3), sin(angle / 3)], [cos(4 * angle / 3), sin(4 * angle / 3)]]
    vectors = [[2 * a * b, 0 * a, a * a - b * b] for a, b in kets]
    matrices = [[[a * a, a * b], [a * b, b * b]] for a, b in kets]
    gram = [[Rational(1), sympy.I * cos(angle)], [-sympy.I * cos(angle), Rational(1)]]
    priors = [p, 1 - p]

    def typed(value):
        return f"{float(value):.{places}f}"

    routes = {
        "exact kets": lambda: Ensemble(kets, priors),
        "exact overlaps": lambda: Ensemble.from_gram(gram, priors),
        "float kets": lambda: Ensemble(rounded(kets, float), list(map(float, priors))),
        "float vectors": lambda: Ensemble.from_bloch(rounded(vectors, float), priors),
        "float matrices": lambda: Ensemble(np.array(matrices, dtype=float), priors),
        "float overlaps": lambda: Ensemble.from_gram(rounded(gram, complex), priors),
        "single kets": lambda: Ensemble(np.array(kets, dtype=np.float32), priors),
        "single matrices": lambda: Ensemble(np.array(matrices, dtype=np.float32), priors),
        "weighted": lambda: Ensemble.from_weighted(
            np.array(priors, dtype=float)[:, None, None] * np.array(matrices, dtype=float)
        ),
        "typed kets": lambda: Ensemble.load(write("e.json", as_json("ket", kets, priors, typed))),
        "printed kets": lambda: Ensemble.load(
            write("e.json", as_json("ket", kets, priors, lambda value: f"{float(value):.18e}"))
        ),
        "long kets": lambda: Ensemble.load(
            write("e.json", as_json("ket", kets, priors, lambda value: str(value.evalf(25))))
        ),
    }
    return routes[route]()


def assert_fair(proof, truth):
    assert proof.judge(truth) != "refuted"
    off = Rational(10 * proof.input_radius + (proof.upper - proof.lower)) + Rational(1, 10**40)
    assert proof.judge(truth + off) == proof.judge(truth - off) == "refuted"
    assert 0 <= proof.lower <= proof.upper <= 1


ROUTES = ["exact kets", "exact overlaps", "float kets", "float vectors", "float matrices"]
ROUTES += ["float overlaps", "single kets", "single matrices", "weighted", "typed kets"]
ROUTES += ["printed kets", "long kets"]


@pytest.mark.filterwarnings("ignore::qsd_sdp.errors.Notice")
@pytest.mark.parametrize("route", ROUTES)
@settings(max_examples=8)
@given(tenths=st.integers(1, 9), angle=st.integers(1, 1500), places=st.integers(3, 14))
def test_the_truth_is_never_refuted_and_a_clear_miss_always(
    tmp_path_factory, route, tenths, angle, places
):
    def write(name, text):
        (path := tmp_path_factory.mktemp("stated") / name).write_text(text, encoding="utf-8")
        return path

    p, angle = Rational(tenths, 10), Rational(angle, 997)
    proof = prove(stated(route, p, angle, places, write), digits=32)
    assert (proof.input_radius == 0) == route.startswith("exact")
    assert_fair(proof, helstrom(p, cos(angle)))


def family_with_its_value(name, m, parameter, convert):
    if name == "phase":
        return ensembles.phase_shift_keying(2, convert(parameter)), helstrom(
            Rational(1, 2), exp(-2 * parameter)
        )
    if name == "mirror":
        ensemble = ensembles.mirror_symmetric("1/2", convert(parameter + 200 * pi))
        return ensemble, (1 + sin(2 * parameter)) / 2
    if name == "equatorial":
        return ensembles.equatorial(10 * m + 1), Rational(2, 10 * m + 1)
    overlap = 1 - parameter**5
    value = (sqrt(1 + (m - 1) * overlap) + (m - 1) * sqrt(1 - overlap)) ** 2 / m**2
    return ensembles.equiangular(m, convert(overlap)), value


@pytest.mark.slow
@pytest.mark.parametrize("name", ["phase", "mirror", "equatorial", "equiangular"])
@settings(max_examples=8)
@given(m=st.integers(2, 4), thousandths=st.integers(1, 999), exactly=st.booleans())
def test_the_same_for_families(name, m, thousandths, exactly):
    convert = (lambda value: value) if exactly else float
    ensemble, truth = family_with_its_value(name, m, Rational(thousandths, 1000), convert)
    proof = prove(ensemble, digits=32)
    assert isinstance(proof.input_radius, Fraction)
    assert not (exactly and proof.input_radius)
    assert_fair(proof, truth)
