"""The checker's interval arithmetic contains the exact result.

The discs here have very few bits, so that a single unit missing from a radius shows.
"""

import operator
import random
from fractions import Fraction

import mpmath
import pytest

from qsd_sdp import Ensemble, prove
from qsd_sdp.proof import checker
from qsd_sdp.proof.checker import Disc

DIRECTIONS = [(5, 0), (-5, 0), (0, 5), (0, -5), (3, 4), (-3, -4), (4, -3), (-4, 3)]


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(100):
        yield


def random_discs(count, bits=4, seed=0):
    draw = random.Random(seed)
    for _ in range(count):
        size = draw.choice([2, 2**bits, 2 ** (bits + 3)])
        real, imaginary = draw.randint(-size, size), draw.choice([0, draw.randint(-size, size)])
        yield Disc(real, imaginary, draw.choice([0, 0, 1, draw.randint(0, size)]), bits)


def rim(disc):
    """Points on the disc's boundary, where an operation moves its result furthest."""
    centre = mpmath.mpc(disc.re, disc.im)
    points = {centre + disc.radius * mpmath.mpc(*direction) / 5 for direction in DIRECTIONS}
    return [point / 2**disc.bits for point in points]


def contains(disc, value):
    distance = abs(value * 2**disc.bits - mpmath.mpc(disc.re, disc.im))
    return distance <= disc.radius + mpmath.mpf("1e-30")  # This allows for mpmath's own rounding.


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul])
def test_sums_and_products(operation):
    for a, b in zip(random_discs(60), random_discs(60, seed=1), strict=True):
        result = operation(a, b)
        assert all(contains(result, operation(z, w)) for z in rim(a) for w in rim(b)), (a, b)


def test_inverses():
    for disc in random_discs(400):
        if max(abs(disc.re), abs(disc.im)) > disc.radius:
            assert all(contains(disc.inverse(), 1 / z) for z in rim(disc)), disc
        else:
            with pytest.raises(checker.Invalid, match="may be zero"):
                disc.inverse()


@pytest.mark.parametrize("degree", [2, 3, 7])
def test_roots(degree):
    for disc in random_discs(200):
        result = disc.root(degree)
        assert all(contains(result, mpmath.root(z, degree)) for z in rim(disc)), disc


def test_exponentials():
    for disc in random_discs(30, bits=80):
        result = disc.exp()
        assert all(contains(result, mpmath.exp(z)) for z in rim(disc)), disc


def test_parts_and_ranges():
    for disc in random_discs(100):
        least, most = disc.real_range()
        assert (least * 16, most * 16) == (disc.re - disc.radius, disc.re + disc.radius)
        assert disc.has_positive_real_part() == (least > 0)
        for z in rim(disc):
            assert contains(disc.conjugate(), z.conjugate())
            assert contains(disc.real_part(), z.real)
            assert contains(Disc(0, 0, disc.magnitude(), disc.bits), z)


def test_pi():
    assert all(contains(checker.enclosed_pi(bits), +mpmath.pi) for bits in range(1, 200, 7))


@pytest.mark.parametrize(
    ("entry", "value"),
    [
        (0.1, Fraction(3602879701896397, 2**55)),
        ("0.1", Fraction(1, 10)),
        ("8**(-2/3)", Fraction(1, 4)),
        ("sin(pi/6)", Fraction(1, 2)),
        ("cos(2*pi/3)", Fraction(-1, 2)),
        ("tan(pi/3)**2", Fraction(3)),
    ],
)
def test_entries(entry, value):
    least, most = checker.number(entry, 200).real_range()
    assert least <= value <= most < least + Fraction(1, 10**40)


@pytest.mark.parametrize("degree", [2, 3, 10, 1000])
def test_integer_roots(degree):
    for root in (1, 2, 3, 255, 256, 3**40):
        for excess, expected in ((-1, root - 1), (0, root), (1, root)):
            assert checker.integer_root(root**degree + excess, degree) == expected


class CountedDivisions(int):
    """Each of Newton's steps on the whole number divides it once."""

    count = 0

    def __floordiv__(self, other):
        self.count += 1
        return int(self) // other


def test_a_high_root_takes_few_steps():
    """From the next power of two, Newton's method would take about 1000 ln 2 steps."""
    value = CountedDivisions((2**100 + 12345) ** 1000)
    assert checker.integer_root(value, 1000) == 2**100 + 12345
    assert 1 <= value.count <= 4


def test_a_prior_with_a_thousandth_root():
    proof = prove(Ensemble([[1, 0], ["3/5", "4/5"]], ["2^(1/1000)/2", "1 - 2^(1/1000)/2"]))
    p = mpmath.root(2, 1000) / 2
    helstrom = (1 + mpmath.sqrt(1 - 4 * p * (1 - p) * 9 / 25)) / 2
    lower, upper = checker.recheck(proof.document)
    assert lower < Fraction(str(helstrom)) < upper < lower + Fraction(1, 10**30)
