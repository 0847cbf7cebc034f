"""Proofs that exact numbers and determinants are zero, and that near misses get none."""

import math

import numpy as np
import pytest

from qsd_sdp.core.multiprecision import Effort
from qsd_sdp.expressions.zeros import is_proved_singular, right_double

ZEROS = [
    "1/3 - 2/6",
    "sqrt(2)*sqrt(3) - sqrt(6)",
    "sqrt(4) - 2",
    "sqrt(3 + 2*sqrt(2)) - 1 - sqrt(2)",
    "2**(1/3)*4**(1/3) - 2",
    "2*cos(pi/6) - sqrt(3)",
    "4*cos(2*pi/5) + 1 - sqrt(5)",
    "1 + exp(2*pi*i/3) + exp(4*pi*i/3)",
    "tan(pi/8) + 1 - sqrt(2)",
    "cos(2*pi*400/997)**2 + sin(2*pi*400/997)**2 - 1",
    "cos(0.3)**2 + sin(0.3)**2 - 1",
    "cos(1) - 2*cos(1/2)**2 + 1",
    "sin(1 + sqrt(2)) - sin(1)*cos(sqrt(2)) - cos(1)*sin(sqrt(2))",
    "sqrt(1 - exp(-1))**2 + exp(-1/2)**2 - 1",
    "sqrt(1/(1 - sqrt(1/2)))**2*(1 - sqrt(1/2)) - 1",
    "exp(1/pi)**2 - exp(2/pi)",
]


def proved(rows, effort=1e7):
    def write(ring):
        return [[ring.read(text) for text in row] for row in rows]

    return is_proved_singular(write, Effort(effort))


@pytest.mark.parametrize("text", ZEROS)
def test_a_zero_is_proved_and_a_near_miss_is_not(text):
    assert right_double(text) == (0, 0)
    assert not proved([[f"{text} + 1e-400"]])
    assert right_double(f"{text} - 1e-400") == (0, -1)
    assert right_double(f"{text} + 1e-30") == (1e-30, 1)


@pytest.mark.parametrize("text", ["sqrt(2) + sqrt(8)/2", "(sqrt(2) - 1)**300", "exp(-900)"])
def test_a_number_is_not_zero_because_it_is_small_or_a_conjugate_of_it_is_zero(text):
    assert not proved([[text]])
    assert right_double(text)[1] == 1


def test_cancellation_gets_the_right_double():
    assert right_double("(sqrt(1 + 1e-40) - 1)*1e40") == (0.5, 1)
    assert right_double("exp(i*pi/3) + exp(-i*pi/3)") == (1, 1)
    assert right_double("i*pi") == (math.pi * 1j, 0)


def test_a_zero_that_has_no_proof_here_is_not_decided():
    assert right_double("sqrt(1 - cos(1)**2) - sin(1)") is None


@pytest.mark.parametrize("number", ["3/7", "sqrt(2) + i", "exp(2*pi*i/7)", "cos(1)", "pi"])
def test_a_dependent_row(number):
    whole = np.random.default_rng(0).integers(1, 9, size=(2, 4, 5))
    rows = [
        [f"{a} + {b}*({number})" for a, b in zip(*row, strict=True)] for row in whole.swapaxes(0, 1)
    ]
    last = [f"({a})/3 + sqrt(5)*({b})" for a, b in zip(rows[0], rows[3], strict=True)]
    assert proved([*rows, last])
    assert not proved([*rows, last], effort=100)
    assert not proved([*rows, [*last[:-1], f"{last[-1]} + 1e-300"]])


def test_a_power_with_too_many_terms_is_given_up():
    power = "(1 + pi + exp(1) + exp(i) + exp(pi))**900"
    assert not proved([[f"{power} - {power}"]])
