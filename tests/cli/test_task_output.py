"""What the commands print about a task."""

import re

import pytest

from qsd_sdp.core.display import supported
from tests.cases import ROOT


@pytest.mark.parametrize(
    ("words", "takes"),
    [
        (["explain", "trine"], "an ensemble"),
        (["plot", "trine", "-o", "unused.png"], "an ensemble"),
        (["export", "trine", "-o", "unused.dat-s"], "an ensemble"),
        (["prove", "trine"], "an ensemble"),
        (["derive", ROOT / "examples" / "mirror.json"], "a family of qubit ensembles"),
    ],
)
def test_a_command_for_minimum_error_says_what_it_takes(qsd, words, takes):
    result = qsd(*words, "--task", "exclusion")
    assert result.exit_code == 2
    assert f"{words[0]} takes {takes}, and is for minimum error only" in result.stderr


def test_minimum_error_may_be_named(qsd, tmp_path):
    result = qsd("export", "trine", "-o", tmp_path / "trine.dat-s", "--task", "minimum-error")
    assert result.exit_code == 0


def test_a_value_of_zero_is_not_printed_with_digits(qsd):
    shown = qsd("solve", "trine", "--task", "exclusion").stdout
    assert re.search(r"probability of a wrong exclusion +below \d\.?\d?e-\d+\n", shown)


@pytest.mark.parametrize(
    ("value", "lower", "upper", "text"),
    [
        (0.1234567891, 0.12345, 0.12346, "0.1235"),
        (-0.1234567891, -0.12346, -0.12345, "-0.1235"),
        (1.107110382e-26, 1.107110381e-26, 1.107110383e-26, "1.1071104e-26"),
        (1e-13, -2e-12, 3e-12, "between -2.0e-12 and 3.1e-12"),
        (-0.3, -0.5, -0.25, "between -0.5 and -0.25"),
        (-0.3, -0.5, 0.0, "between -0.5 and 0"),
        (0.0, 0.0, 0.0, "0"),
    ],
)
def test_only_supported_digits_are_printed(value, lower, upper, text):
    assert supported(value, lower, upper) == text


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
def test_verify_confirms_a_result_file_without_solving(qsd, tmp_path, monkeypatch, suffix):
    path, problem = tmp_path / f"result.{suffix}", ["double-trine", "--task", "ppt:dims=2x2"]
    assert qsd("solve", *problem, "-o", path).exit_code == 0
    monkeypatch.setattr("qsd_sdp.backends.choose", None)
    assert qsd("verify", *problem, "--povm", path, "--sigma", path).exit_code == 0
