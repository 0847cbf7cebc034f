"""Open the containers that people hold their numbers in. Each keeps its shape, or is refused.

The objects of QuTiP, Qiskit, SciPy, SymPy, mpmath and pandas are recognised by their attributes, so
none of those libraries is imported for that.
"""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Number
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.memory import require_memory
from qsd_sdp.errors import InputError

_SCALARS = (Number, str, np.generic)
_PLAIN = {int, float, complex, str}
_MAX_DEPTH = 8  # No input has more axes. The limit also stops at a list that contains itself.


def opened(item: Any, depth: int = 0) -> Any:
    """A numeric array, a single value, or nested lists of those."""
    if isinstance(item, np.ma.MaskedArray):
        item = np.where(np.ma.getmaskarray(item), np.nan, item.data)
    if isinstance(item, np.ndarray) and item.dtype != object:
        return item
    if isinstance(item, _SCALARS):
        return item
    if depth > _MAX_DEPTH:
        raise InputError("it is nested too deeply")
    if isinstance(item, np.ndarray):
        return opened(item.tolist(), depth + 1)
    if isinstance(item, list | tuple):
        plain = set(map(type, item)) <= _PLAIN
        return item if plain else [opened(part, depth + 1) for part in item]
    contents = _contents(item)
    return item if contents is item else opened(contents, depth + 1)


def as_sequence(items: Any, name: str) -> list[Any] | Array:
    """Accept a list, an array, a generator, a table's column, or a matrix whose rows are meant."""
    if isinstance(items, np.ndarray) and items.ndim:
        return np.asarray(items) if isinstance(items, np.matrix) else items
    if isinstance(items, list | tuple):
        return list(items)
    if _is_qutip(items) or _is_circuit(items) or hasattr(items, "to_operator"):
        raise InputError(f"{name} must be a sequence; put a single state in a list")
    rows = _contents(items)
    unordered = isinstance(rows, str | bytes | Mapping | Set)
    if unordered or not isinstance(rows, Iterable) or getattr(rows, "ndim", 1) == 0:
        raise InputError(f"{name} must be a sequence, not {type(items).__name__}")
    return rows if isinstance(rows, np.ndarray) else list(rows)


def _contents(item: Any) -> Any:
    """The array or lists inside a library's object. Any other object is returned as it is."""
    if _is_qutip(item):
        return _from_qutip(item)
    if _is_circuit(item):
        return _from_circuit(item)
    if hasattr(item, "is_cptp"):
        raise InputError(f"it is a Qiskit channel ({type(item).__name__}), not a state")
    if hasattr(item, "toarray"):  # SciPy's sparse arrays.
        require_memory(32 * math.prod(item.shape), "making a sparse matrix dense")
        return item.toarray()
    try:
        contents = _exported(item)
    except (RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"its {type(item).__name__} cannot be read: {error}") from None
    shape = getattr(item, "shape", None)
    if shape is not None and (contents is item or not _has_shape(contents, shape)):
        raise InputError(
            f"the layout of a {type(item).__name__} is not known; convert it to a NumPy array"
        )
    return contents


def _exported(item: Any) -> Any:
    if hasattr(item, "as_explicit") and not hasattr(item, "tolist"):  # SymPy's matrix expressions.
        require_memory(32 * math.prod(map(int, item.shape)), "writing out a matrix expression")
        return item.doit().as_explicit().tolist()
    if hasattr(item, "__array__") and not hasattr(item, "free_symbols"):
        return np.asarray(item)
    if hasattr(item, "tolist"):  # Iterating over a matrix of SymPy or mpmath would flatten it.
        return item.tolist()
    is_sequence = isinstance(item, Sequence) and not isinstance(item, str | bytes)
    return list(item) if is_sequence else item


def _has_shape(contents: Any, shape: Sequence[int]) -> bool:
    if isinstance(contents, np.ndarray):
        return bool(contents.shape == tuple(shape))
    for size in shape:
        if not isinstance(contents, Sequence) or len(contents) != size:
            return False
        contents = contents[0] if contents else None
    return True


def _is_qutip(item: Any) -> bool:
    return hasattr(item, "isbra") and hasattr(item, "full")


def _from_qutip(item: Any) -> Array:
    if item.type not in ("ket", "bra", "oper", "scalar"):
        raise InputError(f"it is a QuTiP object of type {item.type!r}, not a ket or an operator")
    require_memory(32 * math.prod(item.shape), "making a QuTiP object dense")
    return np.asarray((item.dag() if item.isbra else item).full())


def _is_circuit(item: Any) -> bool:
    return hasattr(item, "qregs") and hasattr(item, "num_qubits")


def _from_circuit(circuit: Any) -> Array:
    """The state that a Qiskit circuit prepares from |0...0>."""
    from qiskit.circuit import Gate
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import DensityMatrix, Statevector

    if circuit.num_parameters:
        raise InputError("the circuit has free parameters; bind them with assign_parameters")
    pure = True
    used: set[object] = set()
    for instruction in circuit.data:
        operation = instruction.operation
        if instruction.clbits:
            raise InputError(
                f"the circuit has a '{operation.name}', so it prepares no one state; remove its "
                "measurements, as remove_final_measurements does"
            )
        # Resetting a qubit that is in use may leave the others mixed. A Statevector would then
        # sample one outcome at random, so such a circuit needs a DensityMatrix.
        fresh = operation.name in ("initialize", "reset") and used.isdisjoint(instruction.qubits)
        if operation.name not in ("barrier", "delay"):
            pure &= fresh or isinstance(operation, Gate)
            used.update(instruction.qubits)
    dim = 2**circuit.num_qubits
    require_memory(64 * (dim if pure else dim**2), "simulating the circuit")
    try:
        return np.asarray((Statevector if pure else DensityMatrix)(circuit).data)
    except QiskitError as error:
        raise InputError(f"the circuit cannot be simulated: {error.message}") from None
