"""`qsd verify` on a POVM written by hand, or taken from a proof."""

import json

import pytest

from tests.files.test_research_files import DRESSINGS

THIRDS = {"weight": "2/3"}
WRITTEN = {
    "Bloch vectors by label": [
        THIRDS | {"label": "C", "bloch": ["-sqrt(3)/2", 0, "-1/2"]},
        THIRDS | {"label": "A", "bloch": [0, 0, 1]},
        THIRDS | {"label": "B", "bloch": ["sqrt(3)/2", 0, "-1/2"]},
    ],
    "mixed forms in order": [
        {"matrix": [["2/3", 0], [0, 0]]},
        THIRDS | {"ket": ["1/2", "sqrt(3)/2"]},
        {"ket": ["1/sqrt(6)", "-1/sqrt(2)"]},
    ],
    "labels as keys": {
        "A": [["2/3", 0], [0, 0]],
        "B": THIRDS | {"ket": ["1/2", "sqrt(3)/2"]},
        "C": THIRDS | {"ket": ["1/2", "-sqrt(3)/2"]},
    },
}
TYPED = {
    "kets": [
        {"weight": 0.667, "ket": [1, 0]},
        {"weight": 0.667, "ket": [0.5, 0.866]},
        {"weight": 0.667, "ket": [0.5, -0.866]},
    ],
    "bare matrices": [
        [[0.6667, 0], [0, 0]],
        [[0.1667, 0.2887], [0.2887, 0.5]],
        [[0.1667, -0.2887], [-0.2887, 0.5]],
    ],
}


@pytest.fixture
def verify(qsd, write):
    def run(povm, source="trine", *options):
        text = povm if isinstance(povm, str | bytes) else json.dumps({"povm": povm}, indent=1)
        return qsd("verify", source, "--povm", write("povm.json", text), *options)

    return run


@pytest.mark.parametrize("name", WRITTEN)
def test_exact_effects_verify_without_a_notice(verify, name):
    result = verify(WRITTEN[name], "trine", "--tol", "1e-13")
    assert (result.exit_code, result.stderr) == (0, "")


@pytest.mark.parametrize("name", TYPED)
def test_typed_rounding_is_allowed_with_one_notice(verify, name):
    result = verify(TYPED[name])
    assert (result.exit_code, result.stderr.count("\n")) == (0, 1)
    assert "which the typed digits explain" in result.stderr


def test_rounding_excuses_neither_a_wrong_povm_nor_a_wrong_order(verify):
    too_light = [effect | {"weight": 0.655} for effect in TYPED["kets"]]
    assert "These effects are not a POVM" in verify(too_light).stdout
    result = verify(TYPED["kets"][::-1])
    assert (result.exit_code, "It loses 0.333" in " ".join(result.stdout.split())) == (1, True)


def test_zero_effects_may_be_left_out(verify):
    povm = [{"label": "+", "bloch": [1, 0, 0]}, {"label": "-", "bloch": [-1, 0, 0]}]
    assert verify(povm, "bb84").exit_code == 0
    assert (
        verify(
            [{"label": 0, "bloch": [1, 0, 0]}, {"label": 2, "ket": ["1/√2", "-1/√2"]}],
            "equatorial:m=4",
        ).exit_code
        == 0
    )


@pytest.mark.parametrize("dressing", DRESSINGS)
def test_however_it_was_saved(verify, dressing):
    result = verify(DRESSINGS[dressing](json.dumps({"povm": WRITTEN["labels as keys"]}, indent=1)))
    if dressing == "a title":
        assert "line 1, column 1: not valid JSON" in result.stderr
    else:
        assert result.exit_code == 0


@pytest.mark.parametrize(
    ("povm", "message"),
    [
        ([{"label": "D", "ket": [1, 0]}], "no state is labelled 'D'; the labels are 'A', 'B', 'C'"),
        ([{"label": "A", "ket": [1, 0]}] * 2, "$.povm[1]: the outcome 'A' has an effect already"),
        ([{"ket": [1, 0]}, {"ket": [0, 1]}], "2 effects for 3 outcomes; label each"),
        ([{"label": "A", "ket": [1, 0, 0]}], "its dimension is 3"),
        ([{"label": "A", "ket": [1, 0], "scale": 2}], "unknown key 'scale'"),
        ('{"povm": [{"label": "A", "weight": 2/3, "ket": [1, 0]}]}', 'in quotes, as "2/3"'),
        ('{"povm": [{"ket": [sqrt(2)/2, 0]}]}', 'in quotes, as "sqrt(2)/2"'),
        ('{"povm": 3}', "expected a list of effects"),
    ],
)
def test_a_mistake_names_its_place(verify, povm, message):
    result = verify(povm)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize("source", ["trine", "random-pure:m=3,dim=4", "phase-shift-keying:m=3"])
def test_a_proof_serves_as_povm_and_as_sigma(qsd, tmp_path, source):
    assert qsd("prove", source, "-o", (path := tmp_path / "proof.json")).exit_code == 0
    assert qsd("verify", source, "--povm", path, "--sigma", path).exit_code == 0
    assert qsd("verify", "bb84", "--povm", path).exit_code == 2
