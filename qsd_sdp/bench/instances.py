"""The named, seeded instances."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qsd_sdp import ensembles, tasks
from qsd_sdp.bench import generators
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError
from qsd_sdp.tasks import Task

SEED = 1
POINT_SETS = ("mixed", "pure", "unequal-pure", "sorted")
CSV_KINDS = ("full", "typed")
AGREEMENT_CHUNK = 5000
#: These instances get more rounds of timing, because their results are close to a target.
NEAR_TARGET = (
    "pure-n2-m4",
    "mixed-n2-m4",
    "mixed-n8-m16",
    "mixed-n16-m16",
    "csv-typed-1e5",
    "csv-typed-1e6",
)
STRUCTURED = ("thermal-psk-4", "thermal-qam-16", "five-copies")
LARGE = ("mixed-n256-m4", "pure-n128-m256", "pure-n65536-m20", "mixed-n4-m100000")


@dataclass(frozen=True)
class Instance:
    name: str
    #: The kind of instance. "qubit" and "general" are minimum-error problems, and form the contest.
    #: "question" is any other task. "ball" and "batch" time the enclosing ball, "csv" times loading
    #: a table, and "agreement" compares two back ends.
    task: str
    family: str
    m: int
    n: int
    make: Callable[[], Any]
    #: P_guess, if it has a closed form.
    known: float | None = None
    seed: int = SEED
    #: The digest of the instance's file, if the user supplied it.
    digest: str | None = None
    #: The factor by which this instance's time limit exceeds the usual one.
    allowance: float = 1


def _contest(
    name: str, family: str, m: int, n: int, make: Callable[[], Ensemble], known: float | None = None
) -> Instance:
    return Instance(name, "qubit" if n == 2 else "general", family, m, n, make, known)


def _closed_forms() -> Iterator[Instance]:
    three_axes = partial(Ensemble.from_bloch, np.eye(3))
    # The Gram matrix of 8-PSK is circulant, so its eigenvalues are the Fourier transform of one
    # row. The square-root measurement is optimal, and scores (sum of their roots)^2 / m^2.
    overlaps = np.exp(2 * (np.exp(2j * np.pi * np.arange(8) / 8) - 1))
    psk = sum(np.sqrt(np.abs(np.fft.fft(overlaps)))) ** 2 / 64
    for name, m, n, make, known in (
        ("trine", 3, 2, ensembles.trine, 2 / 3),
        ("bb84", 4, 2, ensembles.bb84, 1 / 2),
        ("three-axes", 3, 2, three_axes, (1 + math.sqrt(2 / 3)) / 3),
        ("mirror-symmetric", 3, 2, ensembles.mirror_symmetric, 44 / 65),
        ("equatorial-100", 100, 2, partial(ensembles.equatorial, 100), 2 / 100),
        ("double-trine", 3, 4, ensembles.double_trine, 1 / 2 + math.sqrt(2) / 3),
        (
            "equiangular-6",
            6,
            6,
            partial(ensembles.equiangular, 6, 0.5),
            (3.5**0.5 + 5 * 0.5**0.5) ** 2 / 36,
        ),
        ("psk-8", 8, 8, partial(ensembles.phase_shift_keying, 8, 2.0), psk),
    ):
        yield _contest(name, "closed form", m, n, make, known)


def _random() -> Iterator[Instance]:
    qubits = [(2, 4), (2, 16), (2, 100), (2, 1000)]
    dense = [(4, 8), (8, 8), (16, 8), (32, 8), (8, 16), (16, 16)]
    for n, m in [*qubits, *dense, (4, 200), (256, 4), (4, 100_000)]:
        yield _contest(
            f"mixed-n{n}-m{m}",
            "random mixed",
            m,
            n,
            partial(ensembles.random_mixed, m, n, seed=SEED),
        )
    for n, m in [(2, 4), (2, 1000), (4, 8), (8, 16), (128, 256), (65_536, 20)]:
        yield _contest(
            f"pure-n{n}-m{m}", "random pure", m, n, partial(ensembles.random_pure, m, n, seed=SEED)
        )


def _physical() -> Iterator[Instance]:
    """Physical ensembles, each given as plain kets or matrices with no hint of its structure."""
    for name, m, n, make in (
        ("qam-256", 256, 256, partial(ensembles.qam, 256, 10)),
        ("thermal-psk-4", 4, 30, partial(generators.thermal, ensembles.phase_shift_keying, 4)),
        ("thermal-qam-16", 16, 30, partial(generators.thermal, ensembles.qam, 16)),
        ("five-copies", 4, 32, partial(generators.multiplied_out, 4, 5, SEED)),
    ):
        yield _contest(name, "physical", m, n, make)


def _awkward() -> Iterator[Instance]:
    for shape in generators.SHAPES[2:]:
        for noise in (0.0, 1e-7):
            make = partial(generators.qubit_geometry, shape, 6, noise, SEED)
            yield _contest(
                f"{shape}-noise{noise:g}",
                "nearly degenerate" if noise else "degenerate",
                6,
                2,
                make,
            )
    for kind in generators.HARD:
        for n, m in [(2, 6), (8, 8)] if kind.startswith("skewed") else [(8, 8)]:
            family = "skewed priors" if kind.startswith("skewed") else "nearly degenerate"
            yield _contest(
                f"{kind}-n{n}-m{m}", family, m, n, partial(generators.hard, kind, m, n, SEED)
            )


def _questions() -> Iterator[Instance]:
    """The instances whose `make` returns a task other than minimum error."""
    for name, m, n, make_task, family in (
        ("exclusion-n16-m16", 16, 16, tasks.Exclusion, ensembles.random_mixed),
        ("unambiguous-n128-m128", 128, 128, tasks.Unambiguous, ensembles.random_pure),
        ("ppt-4x4-m4", 4, 16, partial(tasks.PPT, dims=(4, 4)), ensembles.random_pure),
        ("ppt-5x5-m4", 4, 25, partial(tasks.PPT, dims=(5, 5)), ensembles.random_pure),
    ):
        yield Instance(
            name,
            "question",
            "other tasks",
            m,
            n,
            partial(_random_task, make_task, family, m, n),
            allowance=4,
        )


def _random_task(
    make_task: Callable[..., Task], family: Callable[..., Ensemble], m: int, n: int
) -> Task:
    return make_task(family(m, n, seed=SEED))


def point_set(kind: str, *shape: int) -> tuple[Any, Any]:
    """Bloch vectors and priors.

    "sorted" is the mixed set, in ascending order of how far each ball extends from the origin.
    """
    rng = np.random.default_rng(SEED)
    vectors = rng.normal(size=(*shape, 3))
    vectors /= np.linalg.norm(vectors, axis=-1, keepdims=True)
    priors = np.ones(shape) if kind == "pure" else rng.uniform(0.5, 1.5, shape)
    if kind in ("mixed", "sorted"):
        vectors *= rng.random((*shape, 1)) ** (1 / 3)
    if kind == "sorted":
        order = np.argsort(priors * (1 + np.linalg.norm(vectors, axis=-1)))
        vectors, priors = vectors[order], priors[order]
    return vectors, priors / priors.sum(axis=-1, keepdims=True)


def _csv_text(kind: str, m: int) -> str:
    """Doubles in full; or labelled pure states typed to six decimals, which need rescaling."""
    vectors, priors = point_set("mixed" if kind == "full" else "unequal-pure", m)
    rows = zip(priors.tolist(), vectors.tolist(), strict=True)
    if kind == "full":
        return "prior,x,y,z\n" + "".join(f"{p!r},{x!r},{y!r},{z!r}\n" for p, (x, y, z) in rows)
    lines = (f"s{k},{p:.6e},{x:.6f},{y:.6f},{z:.6f}\n" for k, (p, (x, y, z)) in enumerate(rows))
    return "label,prior,x,y,z\n" + "".join(lines)


def _single_figures() -> Iterator[Instance]:
    for kind in POINT_SETS:
        for power in (5, 6, 7):
            yield Instance(
                f"balls-{kind}-1e{power}",
                "ball",
                kind,
                10**power,
                2,
                partial(point_set, kind, 10**power),
            )
    yield Instance("batch", "batch", "mixed", 100_000, 2, partial(point_set, "mixed", 100_000, 4))
    for kind in CSV_KINDS:
        for power in (5, 6):
            yield Instance(
                f"csv-{kind}-1e{power}",
                "csv",
                kind,
                10**power,
                2,
                partial(_csv_text, kind, 10**power),
            )
    for first in range(0, 100_000, AGREEMENT_CHUNK):
        seeds = partial(range, first, first + AGREEMENT_CHUNK)
        yield Instance(
            f"agreement-{first}", "agreement", "awkward", AGREEMENT_CHUNK, 2, seeds, seed=first
        )


INSTANCES = {
    instance.name: instance
    for instance in (
        *_closed_forms(),
        *_random(),
        *_physical(),
        *_awkward(),
        *_questions(),
        *_single_figures(),
    )
}

SMOKE = ("three-axes", "mixed-n4-m8")
QUICK = (
    *SMOKE,
    *("trine", "double-trine", "mixed-n2-m4", "mixed-n2-m16", "mixed-n2-m100", "mixed-n8-m8"),
    *("mixed-n8-m16", "pure-n2-m4", "cocircular-noise1e-07", "nested-noise0"),
    *("skewed-mixed-n8-m8", "overlap-0.999-n8-m8"),
    *("balls-mixed-1e5", "balls-mixed-1e6", "batch", "csv-full-1e5"),
)


def ensemble_of(instance: Instance) -> Ensemble:
    if instance.task in ("qubit", "general"):
        ensemble: Ensemble = instance.make()
        return ensemble
    if instance.task == "ball":
        return Ensemble.from_bloch(*instance.make())
    if instance.task == "csv":
        table = np.loadtxt(
            instance.make().splitlines()[1:], delimiter=",", usecols=(-4, -3, -2, -1)
        )
        return Ensemble.from_bloch(table[:, 1:], table[:, 0], normalize=True)
    raise InputError(f"the instance {instance.name} is not one minimum-error problem")
