"""Channels as Choi matrices, from Kraus operators and from the objects of QuTiP and Qiskit."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from qsd_sdp.core.algebra import hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.tolerances import EPS, input_tolerance
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.containers import as_sequence
from qsd_sdp.inputs.conversion import to_numbers

#: The largest product of a channel's input and output dimensions.
MAX_DIM = 64


class _Choi(NamedTuple):
    #: tensor[i, a, j, b] = <a| N(|i><j|) |b>, for the channel N (Choi, Linear Algebra Appl. 10,
    #: 285, 1975).
    tensor: Array
    eps: float = EPS


def choi_states(channels: Iterable[object]) -> tuple[Array, int]:
    """The Choi matrices, scaled to trace 1 and with the input first, and the input's dimension."""
    if hasattr(channels, "is_cptp") or hasattr(channels, "issuper"):
        raise InputError("channels must be a sequence; put a single channel in a list")
    tensors: list[Array] = []
    for index, channel in enumerate(as_sequence(channels, "channels")):
        try:
            tensors.append(_valid(_choi(channel)))
            if tensors[-1].shape != tensors[0].shape:
                raise InputError(
                    "it maps dimension {} to {}, but channel 0 maps {} to {}".format(
                        *tensors[-1].shape[:2], *tensors[0].shape[:2]
                    )
                )
        except InputError as error:
            raise InputError(f"channel {index}: {error}", state=index) from None
    if not tensors:
        raise InputError("there are no channels")
    inputs, outputs = tensors[0].shape[:2]
    return np.reshape(tensors, (-1, inputs * outputs, inputs * outputs)) / inputs, inputs


def _choi(channel: Any) -> _Choi:
    if getattr(channel, "issuper", False):
        return _from_qutip(channel)
    if hasattr(channel, "is_cptp") or hasattr(channel, "to_quantumchannel"):
        return _from_qiskit(channel)
    if hasattr(channel, "qregs"):  # As an array, a circuit would be the state that it prepares.
        return _from_qiskit(channel)
    kraus = to_numbers(channel)
    operators = kraus.values[None] if kraus.values.ndim == 2 else kraus.values
    if operators.ndim != 3 or operators.size == 0:
        raise InputError(f"expected a list of Kraus matrices, not the shape {kraus.values.shape}")
    _require_size(*operators.shape[1:])
    if not np.abs(operators).max() < 1 / EPS:
        raise InputError("its Kraus operators have an entry that is huge or not finite")
    return _Choi(np.einsum("kai,kbj->iajb", operators, operators.conj()), kraus.eps)


def _from_qutip(channel: Any) -> _Choi:
    import qutip

    channel = qutip.to_super(channel)
    outputs, inputs = map(math.isqrt, channel.shape)
    _require_size(inputs, outputs)
    # A superoperator acts on matrices that are stacked column by column.
    return _Choi(channel.full().reshape(outputs, outputs, inputs, inputs).transpose(3, 1, 2, 0))


def _from_qiskit(channel: Any) -> _Choi:
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Choi

    _require_size(*getattr(channel, "dim", None) or (2**channel.num_qubits,) * 2)
    try:
        choi = Choi(channel)
    except (QiskitError, TypeError) as error:
        raise InputError(f"Qiskit cannot make a channel of it: {error}") from None
    return _Choi(choi.data.reshape(*choi.dim, *choi.dim))


def _require_size(first: int, second: int) -> None:
    if first * second > MAX_DIM:
        raise InputError(
            f"input and output have dimension {first * second:,} together, and the limit is "
            f"{MAX_DIM}"
        )


def _valid(choi: _Choi) -> Array:
    """Refuse a map that is not a channel. Make any other preserve the trace to rounding."""
    tensor, allowed = choi.tensor, input_tolerance(choi.eps)
    inputs, outputs = tensor.shape[:2]
    if not np.isfinite(tensor).all():
        raise InputError("it has an entry that is not finite")
    marginal = np.einsum("iaja->ij", tensor)
    if (defect := np.abs(marginal - np.eye(inputs)).max()) > allowed:
        raise InputError(
            f"it does not preserve the trace: the sum of K^H K over its Kraus operators is off "
            f"the identity by {defect:.3g}"
        )
    matrix = tensor.reshape(inputs * outputs, -1)
    if np.abs(matrix - hermitian(matrix)).max() > allowed or (
        np.linalg.eigvalsh(matrix)[0] < -allowed
    ):
        raise InputError("it is not completely positive")
    values, vectors = np.linalg.eigh(marginal)
    root = (vectors / np.sqrt(values)) @ vectors.conj().T
    return np.asarray(np.einsum("ik,kalb,lj->iajb", root, tensor, root, optimize=True))
