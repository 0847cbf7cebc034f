"""The standalone checker and `qsd recheck` refuse the same files, and accept only what is true."""

import copy
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from qsd_sdp import Ensemble, prove, solve
from qsd_sdp.cli import app
from qsd_sdp.inputs.conversion import to_numbers
from qsd_sdp.proof import checker
from tests.cases import ROOT


def diagonal(*entries):
    n = range(len(entries))
    real = [[str(entries[j]) if j == k else "0" for k in n] for j in n]
    return {"re": real, "im": [["0" for _ in n] for _ in n]}


def forged(states, version, lower="1.9", upper="2.1", sigma=("1.01", "1.01")):
    povm = [diagonal("0.999", "0.001"), diagonal("0.001", "0.999")]
    bounds = {"format": version, "lower": lower, "upper": upper}
    return bounds | {"ensemble": {"states": states}, "povm": povm, "sigma": diagonal(*sigma)}


def both_checkers(text, folder):
    """The exit status and the words, which must be the same from both."""
    (path := folder / "proof.json").write_bytes(text if isinstance(text, bytes) else text.encode())
    result = CliRunner().invoke(app, ["recheck", str(path)], catch_exceptions=False)
    assert checker.main([str(path)]) == result.exit_code
    return result.exit_code, " ".join((result.stdout + result.stderr).split())


UP, DOWN = {"ket": [1, 0]}, {"ket": [0, 1]}


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("states", "sigma", "cause"),
    [
        ([UP | {"prior": 2}, DOWN | {"prior": -1}], ("2.01", "0.01"), "prior 1 is negative"),
        ([UP | {"prior": -1}, DOWN | {"prior": -1}], ("1", "1"), "sum is not positive"),
        ([UP | {"prior": "1+i"}, DOWN | {"prior": "1-i"}], ("1", "1"), "prior 0 is not real"),
        (
            [{"matrix": [[2, 0], [0, -1]]}, {"matrix": [[-1, 0], [0, 2]]}],
            ("1.01", "1.01"),
            "negative eig",
        ),
        ([{"matrix": [[-1, 0], [0, 0]]}, DOWN], ("1", "1"), "trace of state 0"),
        ([{"matrix": [[1, 5], [-5, 0]]}, DOWN], ("1", "1"), "state 0 is not Hermitian"),
        ([{"bloch": ["3*i", 0, 3]}, DOWN], ("1.01", "1.01"), "state 0 is not real"),
        ([{"ket": [0, 0]}, DOWN], ("1", "1"), "may be zero"),
        ([{"ket": "10"}, DOWN], ("1", "1"), "malformed"),
        ([{"ket": [{"re": 1, "im": 0, "times": 9}, 0]}, DOWN], ("1", "1"), "keys besides"),
        ([UP | {"weight": 9}, DOWN], ("1", "1"), "keys besides"),
        ([UP | {"label": {"lower": "1"}}, DOWN], ("1", "1"), "not text"),
    ],
)
def test_an_ensemble_must_be_one(states, sigma, cause, version, tmp_path):
    status, words = both_checkers(json.dumps(forged(states, version, sigma=sigma)), tmp_path)
    assert (status, cause in words) == (1, True), words


GENUINE = json.dumps(forged([UP, DOWN], 2, "0.99", "1", ("0.51", "0.51")))


def test_the_slack_is_printed(tmp_path, capsys):
    status, words = both_checkers(GENUINE, tmp_path)
    assert status == 0
    assert "slack of 1e-12" in words
    assert "slack of 1e-12" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "status", "cause"),
    [
        ('"lower"', '"lower": "0.9999", "lower"', 2, "'lower' is repeated"),
        ('"states"', '"states": [], "states"', 2, "'states' is repeated"),
        ('{"ket"', '{"ket": [0, 1], "ket"', 2, "'ket' is repeated"),
        ('"sigma": {', '"sigma": {"im": [], ', 2, "'im' is repeated"),
        ('"lower"', '"\\u006cower": "0.9999", "lower"', 2, "'lower' is repeated"),
        ('"lower"', '"Lower": "0.9999", "lower"', 2, "not a proof"),
        ('"lower"', '"comment": "P_guess = 1/2", "lower"', 2, "not a proof"),
        ('"lower"', '"statement": "P = NP", "lower"', 1, "statement is not the one checked"),
        ('"sigma": {', '"sigma": {"trace": "0.2", ', 1, "keys besides"),
        ('"format": 2', '"format": true', 2, "not a proof"),
        ('"format": 2', '"format": 99', 2, "format 99 is newer"),
        ('"format": 2', '"format": 1', 1, "upper bound is below"),
        ('"upper": "1"', '"upper": 1', 1, "not a fraction"),
        ("[1, 0]", "[NaN, 0]", 1, "malformed"),
        ('"states"', '"gram": [[1, 0.5], [0.5, 1]], "states"', 1, "do not have the overlaps"),
        ('"povm"', "'povm'", 2, "cannot be read as JSON"),
    ],
)
def test_nothing_unverified_is_let_through(old, new, status, cause, tmp_path):
    found, words = both_checkers(GENUINE.replace(old, new, 1), tmp_path)
    assert (found, cause in words) == (status, True), words


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_both_read_the_same_encodings(encoding, tmp_path):
    text = GENUINE.replace('{"ket"', '{"label": "é", "ket"', 1)
    status, _ = both_checkers(text.encode(encoding), tmp_path)
    assert status == (2 if encoding == "cp1252" else 0)


@pytest.mark.parametrize("name", ["proof-1.json", "proof-2.json"])
def test_saved_proofs_still_hold(name, tmp_path):
    assert both_checkers((ROOT / "tests" / "fixtures" / name).read_bytes(), tmp_path)[0] == 0


# Edit a loose proof at random. Its bounds are 0.1 apart, so that some edits leave it valid.

MIXED = [[0.5, 0.25j], [-0.25j, 0.5]]
ORIGINALS = [
    prove(ensemble, digits=1).document
    for ensemble in (
        Ensemble([[1, 0], MIXED, ["3/5", "4/5"]], ["1/2", 0.3, 0.2], labels=["A", "B", "C"]),
        Ensemble.from_bloch([[0, 0, 1], ["sqrt(2)/2", 0.25, 0]]),
        Ensemble.from_gram([[1, "i/3"], ["-i/3", 1]], [0.75, 0.25]),
        Ensemble([[1, 0], ["cos(pi/4)", "sqrt(1/2)*i"]]),
    )
]
KEYS = ["ket", "bloch", "matrix", "prior", "label", "re", "im", "states", "gram", "lower", "upper"]
VALUES = [0, 1, -1, 2, 0.5, 1e-13, -1e-13, 1e300, True, None, "1", "-1", "0.9", "1.1", "2/3", "i"]
VALUES += ["-1/100", "sqrt(-1)", "1/0", [], [1, 0], [0, 0, 1], [0, 0, 5], [[2, 0], [0, -1]], UP]


def places(node):
    """Every (container, key) in a document."""
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from places(node[key])


def edit(document, draw):
    """`draw` picks from a list."""
    part = draw([document, document.get("ensemble"), document.get("ensemble")])
    holder, key = draw(list(places(part)) or list(places(document)))
    action = draw(["replace", "nudge", "nudge", "delete", "rename", "copy"])
    if action == "replace":
        holder[key] = copy.deepcopy(draw(VALUES))
    elif action == "nudge" and type(holder[key]) in (str, float):
        amount = Fraction(draw([-1, 1]), 10 ** draw([0, 1, 2, 4, 13]))
        try:
            holder[key] = str(Fraction(holder[key]) + amount)
        except (ValueError, ZeroDivisionError):
            holder[key] = f"{holder[key]}+({amount})"
    elif action == "delete":
        del holder[key]
    elif action == "rename" and isinstance(holder, dict):
        holder[draw(KEYS)] = holder.pop(key)
    elif action == "copy":
        other, its_key = draw(list(places(document)))
        holder[key] = copy.deepcopy(other[its_key])


def assert_true(document):
    """By `solve`, on the ensemble as the ordinary constructors read it."""

    def numbers(node):
        if isinstance(node, list):
            return [numbers(item) for item in node]
        return complex(node["re"], node["im"]) if isinstance(node, dict) else node

    def matrix(state):
        if "bloch" in state:
            vector = to_numbers(numbers(state["bloch"])).values
            return Ensemble.from_bloch([vector / max(1, *abs(vector))], normalize=True).states[0]
        given = to_numbers(numbers(state.get("ket", state.get("matrix")))).values
        given = given / np.abs(given).max()
        given = np.outer(given, given.conj()) if given.ndim == 1 else given
        given = given / np.trace(given).real
        assert np.abs(given - given.conj().T).max() < 1e-11
        assert np.linalg.eigvalsh(given).min() > -1e-11
        return given

    states = document["ensemble"]["states"]
    priors = to_numbers([numbers(state.get("prior", 1)) for state in states]).values.real
    priors = priors / priors.sum()
    assert priors.min() > -1e-11
    readings = [Ensemble([matrix(state) for state in states], priors.clip(0))]
    if "gram" in document["ensemble"]:
        readings.append(Ensemble.from_gram(numbers(document["ensemble"]["gram"]), priors.clip(0)))
    for ensemble in readings:
        p_guess = solve(ensemble).p_guess
        assert Fraction(document["lower"]) - 1e-10 <= p_guess <= Fraction(document["upper"]) + 1e-10
    if value := document.get("exact", {}).get("value"):
        roots = np.roots([float(Fraction(c)) for c in reversed(value["polynomial"])])
        assert np.abs(roots - p_guess).min() < 1e-6
        assert abs(to_numbers(value.get("expression", p_guess)).values - p_guess) < 1e-10
    assert document.get("statement") in (None, checker.STATEMENTS[document["format"]])


@pytest.mark.slow
@settings(max_examples=300)
@given(st.sampled_from(range(len(ORIGINALS))), st.integers(1, 2), st.data())
def test_whatever_is_still_accepted_after_an_edit_is_true(tmp_path_factory, which, edits, data):
    document = copy.deepcopy(ORIGINALS[which])
    for _ in range(edits):
        edit(document, lambda options: options[data.draw(st.integers(0, len(options) - 1))])
    status, _ = both_checkers(json.dumps(document), tmp_path_factory.mktemp("edited"))
    event(f"exit status {status}")
    if status == 0:
        assert_true(document)
