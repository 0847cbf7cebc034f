"""Hard cases of the tasks whose value jumps with a rank.

    python -m benchmarks.stress.ranks [SEED [BACKEND]]

Each truth is a closed form in mpmath, which shares no code with the package. A case fails if it
raises, if its interval misses the truth or is wide compared with it, if its ranks are in doubt, or
if `verify` refuses the answer.
"""

import random
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import mpmath

from qsd_sdp import Ensemble, InputError, Notice, SolveError, ensembles, solve, tasks, verify

#: A name, a task, and its value if a closed form is known.
Case = tuple[str, tasks.Task, Any]

mp = mpmath.MPContext()
mp.dps = 1200  # Amplitudes go down to 1e-400, and overlaps hold their squares.

_ROUNDS = 60
_SMALLEST = 1e-270  # Smaller values are not resolved.
_WIDTH = {"native": 1e-7, "sdp": 1e-5}  # The widest interval that passes, relative to the value.
#: For two independent kets, these all ask the same.
_FOR_TWO_KETS: list[Callable[[Ensemble], tasks.Task]] = [
    tasks.Unambiguous,
    tasks.UnambiguousExclusion,
    tasks.MaxConfidence,
    lambda ensemble: tasks.ErrorMargin(ensemble, 0),
]


def real(number: Fraction | float | str) -> Any:
    numerator, denominator = Fraction(number).as_integer_ratio()
    return mp.mpf(numerator) / denominator


def two_rays(first: Any, second: Any, overlap: Any) -> Any:
    """The unambiguous value for two kets with these weights (Jaeger and Shimony, 1995)."""
    light, heavy = sorted([first, second])
    if overlap**2 * heavy >= light:
        return heavy * (1 - overlap**2)
    return first + second - 2 * mp.sqrt(first * second) * overlap


def small(rng: random.Random) -> Fraction:
    return Fraction(rng.randint(1, 9), 10 ** rng.choice([1, 3, 6, 9, 12, 13, 16, 20, 40, 100, 400]))


def two_priors(rng: random.Random) -> list[Fraction]:
    prior = rng.choice([Fraction(1, 2), Fraction(3, 10), Fraction(1, 10 ** rng.randint(2, 12))])
    return rng.sample([prior, 1 - prior], 2)


def turned(rng: random.Random, kets: list[list[Any]]) -> list[list[str]]:
    """The kets after an exact unitary that mixes the axes, so that no zero shows their rank."""
    rows = [list(map(str, ket)) for ket in kets]
    angle = rng.choice(["pi/7", "pi/3", "1", "0.3"])
    cos, sin = rng.choice([("3/5", "4/5"), (f"cos({angle})", f"sin({angle})")])
    phase = rng.choice(["1", "i", "exp(2*pi*i/3)"])
    for row in rows:
        for k in range(len(row) - 1):
            a, b = row[k : k + 2]
            row[k : k + 2] = f"({a})*{cos}-({b})*{sin}", f"(({a})*{sin}+({b})*{cos})*{phase}"
    return rows


def close_pairs(rng: random.Random) -> Iterator[Case]:
    e, priors, k = small(rng), two_priors(rng), rng.choice([1, 1, 2, 3, 50, 10_000])
    kets = turned(rng, [[1, 0], [1, e]])
    ensemble = Ensemble(kets, priors, normalize=True).copies(k)
    overlap = (1 + real(e) ** 2) ** (-mp.mpf(k) / 2)
    name = f"{k} copies of two kets {mp.nstr(real(e), 1)} apart, prior {float(priors[0]):g}"
    for ask in rng.sample(_FOR_TWO_KETS, 2):
        yield name, ask(ensemble), two_rays(real(priors[0]), real(priors[1]), overlap)
    yield name, tasks.NeymanPearson(ensemble, 0), 1 - overlap**2


def crowded_planes(rng: random.Random) -> Iterator[Case]:
    """Three kets that barely span a plane hide each other, and a fourth sticks out of it."""
    e, out = small(rng), rng.choice([Fraction(1), small(rng)])
    last = two_priors(rng)[0]
    kets = turned(rng, [[1, 0, 0], [1, e, 0], [1, -2 * e, 0], [0, 1, out]])
    ensemble = Ensemble(kets, [(1 - last) / 3] * 3 + [last], normalize=True)
    name = f"a plane spanned by {mp.nstr(real(e), 1)}, left by {mp.nstr(real(out), 1)}"
    yield name, tasks.Unambiguous(ensemble), real(last * out**2 / (1 + out**2))
    yield name, rng.choice([tasks.UnambiguousExclusion, tasks.MaxConfidence])(ensemble), None
    twins = Ensemble(turned(rng, [[1, 0], [1, e], [0, 1]]), normalize=True)
    yield f"twins {mp.nstr(real(e), 1)} apart", tasks.Unambiguous(twins), 0


def least_eigenvalue(row: list[Any]) -> Any:
    """The unambiguous value of symmetric kets with this row of overlaps (Chefles and Barnett)."""
    m = len(row)
    roots = [mp.expjpi(mp.mpf(2 * k) / m) for k in range(m)]
    return min(mp.fsum(row[x] * roots[x * k % m] for x in range(m)).real for k in range(m))


def constellations(rng: random.Random) -> Iterator[Case]:
    m, k = rng.choice([2, 3, 4, 5, 8, 12, 16, 24]), rng.choice([1, 1, 1, 2, 20])
    choices: list[str | float] = ["1/10", "1e-3", "1e-8", "2", 0.37, 1e-5, 9.1]
    photons = rng.choice(choices)
    row = [mp.exp(k * real(photons) * (mp.expjpi(mp.mpf(2 * x) / m) - 1)) for x in range(m)]
    circle = ensembles.phase_shift_keying(m, photons).copies(k if m**k > 4096 or m < 6 else 1)
    if circle.dim > m or k == 1:
        ask = rng.choice([tasks.Unambiguous, tasks.MaxConfidence])
        yield f"{k} copies of {m}-PSK at {photons}", ask(circle), least_eigenvalue(row)
    pulses = ensembles.pulse_position(m, photons)
    yield f"{m}-PPM at {photons}", tasks.Unambiguous(pulses), -mp.expm1(-real(photons))
    grid = ensembles.qam(rng.choice([4, 9, 16]), photons)
    yield f"{len(grid)}-QAM at {photons}", rng.choice(_FOR_TWO_KETS)(grid), None
    step, priors = rng.choice([1e-3, 1e-9, 2e-16, 0.7]), two_priors(rng)
    pair = ensembles.coherent([1.1, 1.1 + step], priors)
    overlap = mp.exp(-((real(1.1 + step) - real(1.1)) ** 2) / 2)
    truth = two_rays(real(priors[0]), real(priors[1]), overlap)
    yield f"amplitudes {step} apart", rng.choice(_FOR_TWO_KETS)(pair), truth


def equators(rng: random.Random) -> Iterator[Case]:
    """The eigenvalues for k copies are m/2^k times sums of binomial coefficients."""
    m = rng.randint(3, 30)
    k = rng.choice([count for count in (m - 2, m - 1, m, 3 * m) if not 6 < count < 13] or [40])
    sums = [sum(mp.binomial(k, j) for j in range(start, k + 1, m)) for start in range(m)]
    task = tasks.Unambiguous(ensembles.equatorial(m).copies(k))
    yield f"{k} copies of {m} equatorial kets", task, m * min(sums) / 2**k


def overlaps(rng: random.Random) -> Iterator[Case]:
    m, e = rng.randint(2, 6), small(rng)
    text, overlap = rng.choice([(f"1-{e}", 1 - real(e)), (f"exp(-{e})", mp.exp(-real(e)))])
    gram = [["1" if x == y else text for x in range(m)] for y in range(m)]
    task = tasks.Unambiguous(Ensemble.from_gram(gram))
    yield f"{m} overlaps of 1 - {mp.nstr(real(e), 1)}", task, 1 - overlap


def thermal_states(rng: random.Random) -> Iterator[Case]:
    noise = rng.choice(["1/1000", "1e-9", "1e-30", "1e-400", "1/5"])
    ensemble = ensembles.phase_shift_keying(2, rng.choice([1, 4, 9]), thermal=noise)
    asked = [tasks.Unambiguous(ensemble), tasks.UnambiguousExclusion(ensemble)]
    yield f"thermal noise of {noise}", rng.choice([*asked, tasks.NeymanPearson(ensemble, 0)]), 0


def nearly_pure_copies(rng: random.Random) -> Iterator[Case]:
    e, k = rng.choice([small(rng), Fraction(1, 100)]), rng.randint(1, 4)
    opposite = Ensemble.from_bloch([[0, 0, 1 - e], [0, 0, e - 1]]).copies(rng.choice([k, 6]))
    name = f"copies with an impurity of {mp.nstr(real(e), 1)}"
    yield name, tasks.NeymanPearson(opposite, 0), 0
    axis = [Fraction(n, 5) for n in (3, 0, 4)]
    beside = Ensemble.from_bloch([axis, [(1 - e) * part for part in axis]]).copies(k)
    yield name, tasks.NeymanPearson(beside, 0), 1 - real(1 - e / 2) ** k
    yield name, tasks.Unambiguous(beside), (1 - real(1 - e / 2) ** k) / 2


def confident_qubits(rng: random.Random) -> Iterator[Case]:
    """Each guess has one ket, a generalised eigenvector of the two states, whatever the priors."""
    priors, k = two_priors(rng), rng.choice([1, 1, 2, 3])
    lengths: list[Any] = [Fraction(1, 2), Fraction(99, 100), Fraction(1, 1000), 0.7]
    a, b = rng.choice(lengths), rng.choice([*lengths, 1 - Fraction(1, 10**20)])
    states = [mp.diag([1 + real(a), 1 - real(a)]) / 2, mp.matrix([[1, real(b)], [real(b), 1]]) / 2]
    whiten = mp.diag([1 / mp.sqrt(states[0][j, j]) for j in range(2)])
    vectors = whiten * mp.eigsy(whiten * states[1] * whiten)[1]
    rays = [vectors[:, j] / mp.norm(vectors[:, j]) for j in range(2)]
    overlap = abs((rays[0].T * rays[1])[0]) ** k
    weights = [
        sum(
            real(p) * (ray.T * state * ray)[0] ** k for p, state in zip(priors, states, strict=True)
        )
        / (1 - overlap**2)
        for ray in rays
    ]
    task = tasks.MaxConfidence(Ensemble.from_bloch([[0, 0, a], [b, 0, 0]], priors).copies(k))
    name = f"{k} copies of qubits of lengths {a} and {b}, prior {float(priors[0]):g}"
    yield name, task, two_rays(weights[0], weights[1], overlap)


def ties(rng: random.Random) -> Iterator[Case]:
    """For commuting states, a letter is conclusive if it gives some guess its best confidence."""
    e, priors = rng.choice([Fraction(0), small(rng) / 10]), two_priors(rng)
    spectra = [[(4 + e) / 10, (4 - e) / 10, *[Fraction(1, 10)] * 2]]
    spectra.append([Fraction(n, 10) for n in (1, 1, 4, 4)])
    mirror = [[Fraction(int(j == k)) - Fraction(1, 2) for j in range(4)] for k in range(4)]
    states = [
        [
            [sum(a * w * b for a, w, b in zip(u, own, v, strict=True)) for v in mirror]
            for u in mirror
        ]
        for own in spectra
    ]
    lost = priors[0] * spectra[0][1] + priors[1] * spectra[1][1] if e else 0
    task = tasks.MaxConfidence(Ensemble(states, priors))
    yield f"a tie broken by {mp.nstr(real(e), 1)}", task, real(1 - lost)


def low_ranks(rng: random.Random) -> Iterator[Case]:
    """Mixed states of rank 2 that share a direction, or miss it by very little."""
    dim, e = rng.randint(3, 5), rng.choice([Fraction(0), small(rng)])
    shared = [Fraction(rng.randint(1, 5)) for _ in range(dim)]
    states = []
    for x in range(rng.randint(2, 3)):
        own = [rng.randint(-4, 4) for _ in range(dim)]
        near = [part + e * (k == x) for k, part in enumerate(shared)]
        states.append(
            [[own[j] * own[k] + near[j] * near[k] for k in range(dim)] for j in range(dim)]
        )
    task = rng.choice(_FOR_TWO_KETS)(Ensemble(states, normalize=True))
    yield f"rank 2 in dimension {dim}, apart by {mp.nstr(real(e), 1)}", task, None


_KINDS = (
    close_pairs,
    crowded_planes,
    constellations,
    equators,
    overlaps,
    thermal_states,
    nearly_pure_copies,
    confident_qubits,
    ties,
    low_ranks,
)


def cases(seed: int) -> Iterator[Case]:
    rng = random.Random(seed)
    for _ in range(_ROUNDS):
        for kind in _KINDS:
            for name, task, truth in kind(rng):
                yield f"{task.name}: {name}", task, truth


def outcome(task: tasks.Task, truth: Any, backend: str) -> tuple[str, str]:
    """What became of one case, and the details."""
    try:
        with warnings.catch_warnings(action="ignore", category=Notice):
            found = solve(task, backend)
            accepted = verify(task, found.povm, found.sigma).ok
    except InputError as error:
        return ("too large" if backend == "sdp" else "failed"), str(error)
    except SolveError as error:
        return "failed", str(error)
    details = f"[{found.lower:.12g}, {found.upper:.12g}] {found.remarks}"
    if truth is not None and not found.lower <= truth <= found.upper:
        return "wrong", f"{mp.nstr(truth, 12)} is outside {details}"
    if found.upper - found.lower > _WIDTH[backend] * max(found.upper, _SMALLEST):
        return "wide", details
    if any("can jump" in remark or "near the cut" in remark for remark in found.remarks):
        return "in doubt", details
    return ("right" if accepted else "refused"), details


def main(seed: int, backend: str) -> int:
    counts, known, slowest = Counter[str](), 0, (0.0, "")
    for name, task, truth in cases(seed):
        started = time.process_time()
        verdict, details = outcome(task, truth, backend)
        slowest = max(slowest, (time.process_time() - started, name))
        counts[verdict] += 1
        known += truth is not None
        if verdict not in ("right", "too large"):
            print(f"{verdict}: {name}: {details}", flush=True)
    print(f"{counts.total()} cases, {known} with a closed form: {dict(counts)}")
    print(f"The slowest took {slowest[0]:.1f} s: {slowest[1]}")
    return int(counts.total() != counts["right"] + counts["too large"])


if __name__ == "__main__":
    given = sys.argv[1:]
    sys.exit(main(int(given[0]) if given else 0, given[1] if given[1:] else "native"))
