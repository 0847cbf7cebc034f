"""The points at which `derive` solves a family, to see which states are guessed."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from qsd_sdp.core.clock import Clock
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError, notices_silenced
from qsd_sdp.family import Family
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.inputs.parameters.domains import Axis, RealRange
from qsd_sdp.solving.solve import solve

#: A value for each parameter: a double, or an exact number as text.
Values = Mapping[str, Any]

_STEPS = 12  # The special values of a parameter are the multiples of 1/12, or of pi/12.
_MOST_STEPS = 24  # They reach this many steps to each side of the value that is nearest to zero.
_DRAWS = 10  # Draws for each special point that is wanted, since many draws repeat.


class Point(NamedTuple):
    values: Values
    p_guess: float
    support: tuple[int, ...]


class Sample(NamedTuple):
    points: list[Point]
    #: Whether time ran out before every point was tried.
    cut_short: bool
    #: Why the first point that is no ensemble was refused.
    refusal: str


def halton_values(family: Family, count: int, seed: int) -> Iterable[Values]:
    """Points of a Halton sequence: J. H. Halton, Numer. Math. 2, 84 (1960)."""
    from scipy.stats import qmc

    return (
        {name: axis(float(x)) for (name, axis), x in zip(family.axes.items(), place, strict=True)}
        for place in qmc.Halton(len(family.axes), seed=seed).random(count)
    )


def special_values(
    family: Family, angles: Collection[str], count: int, seed: int
) -> Iterator[Values]:
    """Exact points at which states tend to coincide, or priors to be equal or zero.

    If there are more than `count`, a seeded draw picks some, and favours the simplest.
    """
    axes = [
        {str(family.fixed[name]): 1.0} if name in family.fixed else _special(axis, name in angles)
        for name, axis in family.axes.items()
    ]
    rows: Iterable[tuple[Any, ...]] = product(*axes)
    if math.prod(map(len, axes)) > count:
        rng, columns = np.random.default_rng(seed), []
        for axis in axes:
            values, weights = list(axis), np.array(list(axis.values()))
            drawn = rng.choice(len(values), _DRAWS * count, p=weights / weights.sum())
            columns.append([values[k] for k in drawn])
        rows = islice(dict.fromkeys(zip(*columns, strict=True)), count)
    return (dict(zip(family.axes, row, strict=True)) for row in rows)


def _special(axis: Axis, is_angle: bool) -> dict[Any, float]:
    """One parameter's special values, each with a weight that is greater for a simpler one."""
    if not isinstance(axis, RealRange):
        return {axis(k / _STEPS): 1.0 for k in range(_STEPS + 1)}
    step = (math.pi if is_angle else 1) / _STEPS
    middle = round(min(max(0, axis.low), axis.high) / step)
    values: dict[Any, float] = {as_text(end): 1.0 for end in axis.ends}
    for k in range(middle - _MOST_STEPS, middle + _MOST_STEPS + 1):
        is_an_end = any(math.isclose(k * step, end) for end in (axis.low, axis.high))
        if axis.low < k * step < axis.high and not is_an_end:
            multiple = Fraction(k, _STEPS)
            values[f"{multiple}*pi" if is_angle else str(multiple)] = 1 / multiple.denominator
    return values


def solved(family: Family, wanted: Iterable[Values], clock: Clock) -> Sample:
    """Solve the family at these points until time is up, and skip those that are no ensemble."""
    points: list[Point] = []
    refusal = ""
    for tried, values in enumerate(wanted):
        if tried and clock.expired():
            return Sample(points, True, refusal)
        try:
            with notices_silenced():
                ensemble = family(**values)
        except InputError as error:
            refusal = refusal or f"at {values}: {error}"
            continue
        inside, _ = contents_of(ensemble).states.in_span()
        if inside.dim > 2:
            raise InputError(f"derive takes qubits, and this family spans {inside.dim} dimensions")
        solution = solve(ensemble if ensemble.dim <= 2 else Ensemble(inside.data, inside.weights))
        points.append(Point(values, solution.p_guess, tuple(sorted(solution.support.tolist()))))
    return Sample(points, False, refusal)
