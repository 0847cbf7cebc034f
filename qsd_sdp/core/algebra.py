"""Small pieces of linear algebra, on one matrix or a stack. The verifier has its own."""

from qsd_sdp.core.arrays import Array


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def hermitian(matrices: Array) -> Array:
    part: Array = (matrices + adjoint(matrices)) / 2
    return part


def projectors(kets: Array) -> Array:
    """|v><v| for each row v."""
    matrices: Array = kets[:, :, None] * kets[:, None, :].conj()
    return matrices
