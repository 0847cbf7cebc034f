"""The names under which a result holds the dual variables of a program, apart from sigma."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.core.task_program import Budget, PositiveTransposes, TaskAnswer, TaskProgram, WorstCase

#: Above PPT level 1, the symmetric extensions of the effects. They belong to the primal program,
#: but the POVM cannot be verified without them.
EXTENSIONS = "extensions"


def shapes(program: TaskProgram) -> dict[str, tuple[int, ...]]:
    """Each variable's shape by its name. The multipliers come first, in the program's order."""
    count = len(program.rewards)
    match program.restriction:
        case Budget():
            return {"multiplier": ()}
        case WorstCase():
            return {"priors": (count,)}
        case PositiveTransposes(level=1):
            return {"Q": (1, count, program.dim, program.dim)}  # Two parties have one cut.
        case PositiveTransposes(dims=(first, second), level=level):
            symmetric = [math.comb(second + copies - 1, copies) for copies in range(level + 1)]
            dims = [first * symmetric[level - j] * symmetric[j] for j in range(level + 1)]
            names = {f"Q{j}": dims[j] for j in range(1, level + 1)} | {EXTENSIONS: dims[0]}
            return {name: (count, dim, dim) for name, dim in names.items()}
        case _:
            return {}


def named(
    program: TaskProgram, multipliers: Sequence[Array], extensions: Array | None
) -> dict[str, Array]:
    values = [*multipliers] if extensions is None else [*multipliers, extensions]
    pairs = zip(shapes(program).items(), values, strict=True)
    return {name: read_only(np.reshape(value, shape)) for (name, shape), value in pairs}


def as_answer(program: TaskProgram, dual: Mapping[str, Array]) -> TaskAnswer:
    """The inverse of `named`, for arrays that have the right shapes."""
    multipliers = [dual[name] for name in shapes(program) if name != EXTENSIONS]
    if isinstance(program.restriction, PositiveTransposes):
        multipliers = [stack.reshape(-1, *stack.shape[-2:]) for stack in multipliers]
    return TaskAnswer(multipliers=multipliers, extensions=dual.get(EXTENSIONS))
