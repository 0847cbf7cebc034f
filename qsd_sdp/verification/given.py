"""Read a POVM or a sigma that a user brings, and check its shape."""

from collections.abc import Iterable

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.program import Answer
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.containers import as_sequence
from qsd_sdp.inputs.conversion import Numeric, to_numbers


def read_answer(
    ensemble: Ensemble, povm: Iterable[Numeric] | None, sigma: Numeric | None
) -> Answer:
    """Check the shapes of a user's answer, and keep only its non-zero effects."""
    dim = ensemble.dim
    operator = None if sigma is None else read_operators("sigma", sigma, (dim, dim))
    if povm is None:
        return Answer(support=np.zeros(0, dtype=np.intp), effects=None, sigma=operator)
    effects = read_effects(povm, len(ensemble), dim)
    support = np.flatnonzero(effects.any(axis=(1, 2)))
    if len(support) == 0:  # One zero effect is kept, to be refused as incomplete.
        support = np.arange(1)
    return Answer(support=support, effects=effects[support], sigma=operator)


def read_effects(povm: Iterable[Numeric], count: int, dim: int, noun: str = "state") -> Array:
    listed = as_sequence(povm, "povm")
    if len(listed) != count:
        raise InputError(
            f"the POVM has {len(listed)} effects for {count} {noun}s; give one for each {noun}, "
            "zero if unused"
        )
    if isinstance(listed, np.ndarray) and listed.dtype != object:
        return read_operators("the POVM", listed, (count, dim, dim))
    return np.array(
        [read_operators(f"effect {x}", each, (dim, dim)) for x, each in enumerate(listed)]
    )


def read_operators(name: str, given: Numeric, shape: tuple[int, ...]) -> Array:
    try:
        values = to_numbers(given).values
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}, but this ensemble needs {shape}")
    return values
