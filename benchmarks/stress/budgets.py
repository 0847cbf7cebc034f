"""Hard cases of the tasks without rank decisions. The closed forms share no code with `qsd_sdp`."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from mpmath import mp, mpf

from qsd_sdp import Ensemble, ensembles, tasks

#: A name, a task, and its value in mpmath if it has a closed form.
Case = tuple[str, tasks.Task, Any]

_LIMITS = ("0.3", "1e-2", "1e-4", "1e-6", "1e-8", "1e-10")
_RATES = ("0", "1e-10", "1e-5", "0.3", "0.9", "0.99999", "0.9999999999", "1")


def cases(seed: int) -> Iterator[Case]:
    mp.dps = 60
    generator = np.random.default_rng(seed)
    yield from _two_kets()
    yield from _equiangular()
    yield from _commuting(generator)
    yield from _constellations()
    yield from _random(generator)


def _symmetric_margin(m: int, overlap: Any, margin: Any) -> Any:
    """For m kets with one real overlap, up to the margin at which minimum error is allowed."""
    best = (mp.sqrt(1 + (m - 1) * overlap) + (m - 1) * mp.sqrt(1 - overlap)) ** 2 / m**2
    return best if margin >= 1 - best else (mp.sqrt(margin / (m - 1)) + mp.sqrt(1 - overlap)) ** 2


def _helstrom_cost(first: Any, second: Any, overlap: Any) -> Any:
    total = first + second
    return (total - mp.sqrt(total**2 - 4 * first * second * overlap**2)) / 2


def _pairs() -> Iterator[tuple[str, Ensemble, Any]]:
    """Two equally likely pure states, with the modulus of their overlap."""
    for slope in ("1e-12", "1e-8", "1e-5", "1e-3", "0.1", "1", "30", "1e5"):
        pair = Ensemble([[1, 0], [1, slope]], normalize=True)
        for copies in (1, 3, 1000):
            overlap = (1 + mpf(slope) ** 2) ** (-mpf(copies) / 2)
            yield f"slope {slope}, {copies} copies", pair.copies(copies), overlap
    for photons in ("1e-6", "0.01", "1", "5", "20"):
        overlap = mp.exp(-2 * mpf(photons))
        yield f"2-PSK at {photons}", ensembles.phase_shift_keying(2, photons), overlap


def _two_kets() -> Iterator[Case]:
    for name, pair, overlap in _pairs():
        for limit in _LIMITS:
            size = mpf(limit)
            power = (overlap * mp.sqrt(size) + mp.sqrt((1 - overlap**2) * (1 - size))) ** 2
            truth = 1 if size >= overlap**2 else power
            yield f"{name}, size {limit}", tasks.NeymanPearson(pair, limit), truth
            truth = _symmetric_margin(2, overlap, size)
            yield f"{name}, margin {limit}", tasks.ErrorMargin(pair, limit), truth
        for text in _RATES:
            rate = mpf(text)
            truth = 1 - rate
            if rate < overlap:
                truth = (1 - rate + mp.sqrt((1 - overlap) * (1 + overlap - 2 * rate))) / 2
            yield f"{name}, rate {text}", tasks.InconclusiveRate(pair, text), truth
        error = _helstrom_cost(mpf(1) / 2, mpf(1) / 2, overlap)
        yield f"{name}, minimax", tasks.Minimax(pair), 1 - error
        yield f"{name}, exclusion", tasks.Exclusion(pair), error
    for slope, prior in itertools.product(("1e-6", "0.1", "3"), ("1e-12", "1e-6", "0.3")):
        pair = Ensemble([[1, 0], [1, slope]], [prior, f"1-{prior}"], normalize=True)
        overlap = 1 / mp.sqrt(1 + mpf(slope) ** 2)
        for cost in (1, 10**3, 10**9):
            truth = _helstrom_cost(cost * mpf(prior), 1 - mpf(prior), overlap)
            task = tasks.Bayes(pair, [[0, 1], [cost, 0]])
            yield f"slope {slope}, prior {prior}, cost {cost}", task, truth


def _equiangular() -> Iterator[Case]:
    for m, overlap in itertools.product((3, 5, 9), ("1e-4", "0.5", "0.99", "0.99999999")):
        ensemble, name = ensembles.equiangular(m, overlap), f"{m} kets at {overlap}"
        for limit in _LIMITS:
            truth = _symmetric_margin(m, mpf(overlap), mpf(limit))
            yield f"{name}, margin {limit}", tasks.ErrorMargin(ensemble, limit), truth
        yield f"{name}, minimax", tasks.Minimax(ensemble), _symmetric_margin(m, mpf(overlap), 1)


def _commuting(generator: np.random.Generator) -> Iterator[Case]:
    """The Neyman-Pearson lemma for binomial distributions, in a rotated basis."""
    lengths = ("1/100", "1/2", "99/100", "999999/1000000")
    for first, second, copies in itertools.product(lengths, lengths, (1, 6, 100)):
        axis = [(3, 0, 4), (0, 0, 5)][generator.integers(2)]
        signed = Fraction(first), -Fraction(second)
        pair = Ensemble.from_bloch([[length * x / 5 for x in axis] for length in signed]).copies(
            copies
        )
        if copies < 100 or first == second:
            name = f"lengths {first} and {second}, {copies} copies"
            yield from _without_closed_form(name, pair, _LIMITS[1::2], _RATES[3:4])
        null, alternative = (
            [
                math.comb(copies, k) * (1 + r) ** k * (1 - r) ** (copies - k) / 2**copies
                for k in range(copies + 1)
            ]
            for r in signed
        )
        for limit in _LIMITS[::2] + _LIMITS[-1:]:
            left, power = Fraction(limit), Fraction(0)
            for false_alarm, detection in zip(null, alternative, strict=True):
                share = min(Fraction(1), left / false_alarm)
                left, power = left - share * false_alarm, power + share * detection
            name = f"lengths {first} and {second}, {copies} copies, size {limit}"
            yield name, tasks.NeymanPearson(pair, limit), mpf(power.numerator) / power.denominator


def _constellations() -> Iterator[Case]:
    for m, photons in itertools.product((3, 4, 8, 16), ("0.01", "0.3", "2", "10", "40")):
        ensemble, name = ensembles.phase_shift_keying(m, photons), f"{m}-PSK at {photons}"
        # By symmetry the square-root measurement is minimax. These are the Gram eigenvalues over m.
        mean = mpf(photons)
        poisson = [mp.exp(-mean) * mean**n / mp.factorial(n) for n in range(400)]
        truth = sum(mp.sqrt(sum(poisson[k::m])) for k in range(m)) ** 2 / m
        yield f"{name}, minimax", tasks.Minimax(ensemble), truth
        yield from _without_closed_form(name, ensemble, _LIMITS[1::2], _RATES[1::3])
    for m, photons in itertools.product((4, 9, 16), ("0.1", "3", "20", "30")):
        ensemble = ensembles.qam(m, photons)
        yield from _without_closed_form(
            f"{m}-QAM at {photons}", ensemble, _LIMITS[1::2], _RATES[3:4]
        )
    for amplitude, noise in itertools.product(("0.01", "0.5", "2"), ("1e-6", "0.01", "0.1", "1")):
        pair = ensembles.coherent([0, amplitude], thermal=noise)
        name = f"amplitude {amplitude} with noise {noise}"
        for limit in _LIMITS:
            yield f"{name}, size {limit}", tasks.NeymanPearson(pair, limit), None
        if noise != "1":
            yield from _without_closed_form(name, pair, _LIMITS[1::2], _RATES[1::3])


def _random(generator: np.random.Generator) -> Iterator[Case]:
    for index in range(100):
        m, dim, seed = (int(generator.integers(2, high)) for high in (6, 6, 10**6))
        priors = generator.dirichlet(np.ones(m)) * 10.0 ** -generator.choice([0, 0, 6, 12], m)
        rank = int(generator.integers(1, dim + 1))
        states = ensembles.random_mixed(m, dim, rank=rank, seed=seed).states
        closeness = 10.0 ** -generator.choice([0, 0, 3, 7])
        ensemble = Ensemble(states[0] + closeness * (states - states[0]), priors, normalize=True)
        if dim == 2:
            ensemble = ensemble.copies(int(generator.choice([1, 2, 5, 12])))
        limits, rates = generator.choice(_LIMITS, 2), generator.choice(_RATES, 2)
        yield from _without_closed_form(f"random {index}", ensemble, limits, rates)


def _without_closed_form(name: str, ensemble: Ensemble, limits: Any, rates: Any) -> Iterator[Case]:
    for limit in map(str, limits):
        yield f"{name}, margin {limit}", tasks.ErrorMargin(ensemble, limit), None
    for rate in map(str, rates):
        yield f"{name}, rate {rate}", tasks.InconclusiveRate(ensemble, rate), None
    yield f"{name}, minimax", tasks.Minimax(ensemble), None
    yield f"{name}, exclusion", tasks.Exclusion(ensemble), None
