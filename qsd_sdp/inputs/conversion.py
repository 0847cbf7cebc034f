"""Turn the objects that people hold into arrays, and keep the exact numbers among them."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Number
from typing import Any, Protocol, SupportsComplex, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from qsd_sdp import expressions
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError, excerpt, notify
from qsd_sdp.expressions import Entry
from qsd_sdp.expressions.precise import DIGITS
from qsd_sdp.inputs.containers import opened

#: A double is *short* if it is a multiple of 1/SHORT, and its modulus is below SHORT_LIMIT.
SHORT = 1024
#: From 2^42 on, every double is a multiple of 1/1024, so that says nothing about its rounding.
#: Below this limit, at most one double in 2,048 is such a multiple by chance.
SHORT_LIMIT = 2**32


class _Dense(Protocol):
    """An object of QuTiP."""

    def full(self) -> Array: ...


class _Sparse(Protocol):
    """A sparse array of SciPy."""

    def toarray(self) -> Array: ...


class _Listable(Protocol):
    """A matrix of SymPy or mpmath."""

    def tolist(self) -> list[Any]: ...


class _Circuit(Protocol):
    """A circuit of Qiskit."""

    @property
    def num_qubits(self) -> int: ...


#: A number, an expression as text, or an array of them in any container that we read.
Numeric: TypeAlias = Union[  # noqa: UP007  (`|` cannot join the forward reference)
    ArrayLike,
    float,
    complex,
    Fraction,
    SupportsComplex,
    _Dense,
    _Sparse,
    _Listable,
    _Circuit,
    Sequence["Numeric"],
]


@dataclass(frozen=True, eq=False)
class Numbers:
    """An array of numbers as doubles, with what is known about their accuracy."""

    values: Array
    #: The machine epsilon of the type that the user gave, which may be single precision.
    eps: float = EPS
    #: The same numbers as `Entry` objects, or None if all of them were given as doubles.
    exact: Array | None = None

    def entries(self) -> Array:
        return self.values.astype(object) if self.exact is None else self.exact

    def copy(self) -> "Numbers":
        return Numbers(self.values.copy(), self.eps, self.exact)

    def reshape(self, *shape: int) -> "Numbers":
        exact = None if self.exact is None else self.exact.reshape(shape)
        return Numbers(self.values.reshape(shape), self.eps, exact)


def to_numbers(item: object) -> Numbers:
    """Read any array-like. The result may share memory with `item`, and must not be written to."""
    item = opened(item)
    try:
        array = np.asarray(item)
    except (ValueError, TypeError):
        raise InputError("its rows differ in length") from None
    kind = array.dtype.kind
    if kind in "fc" and not _hides_large_integers(item, array):
        eps = EPS if array.dtype in (float, complex) else max(EPS, float(np.finfo(array.dtype).eps))
        require_memory(32 * array.size, "reading the input")
        return Numbers(array.astype(complex if kind == "c" else float, copy=False), eps)
    if kind in "iub":
        return _from_integers(array)
    # NumPy has turned any float beside a string into text, so start again from the objects.
    objects = np.asarray(item, dtype=object)
    entries = [to_entry(value) for value in objects.flat]
    values = np.array(
        [complex(expressions.evaluate(e) if isinstance(e, str) else e) for e in entries]
    )
    exact = np.array(entries, dtype=object).reshape(objects.shape)
    return Numbers(
        values.reshape(objects.shape),
        EPS,
        exact if any(isinstance(e, str) for e in entries) else None,
    )


def _hides_large_integers(item: object, array: Array) -> bool:
    """Whether NumPy made a double of an integer that is not short, as it does beside a float."""
    if isinstance(item, np.ndarray):
        return False
    large = np.abs(array.real, dtype=float) >= SHORT_LIMIT
    if not large.any():
        return False
    return any(isinstance(value, Integral) for value in np.asarray(item, dtype=object)[large])


def _from_integers(array: Array) -> Numbers:
    """An integer that is not short is kept as text, since its double would count as rounded."""
    values = array.astype(float)
    large = np.abs(values) >= SHORT_LIMIT
    if not large.any():
        return Numbers(values)
    exact = values.astype(object)
    exact[large] = [str(integer) for integer in array[large].tolist()]
    return Numbers(values, EPS, exact)


def to_entry(value: Any) -> Entry:
    """One number: canonical text if the user stated it exactly, and otherwise a double.

    A small integer is a double too. A number outside the provable subset is rounded with a notice.
    """
    if isinstance(value, str):
        read = expressions.read_number(str(value))
        return read.canonical or rounded_with_notice(str(value), complex(read.value))
    if hasattr(value, "free_symbols") and not hasattr(value, "shape"):
        return _from_sympy(value)
    if isinstance(value, Integral) and abs(int(value)) < SHORT_LIMIT:
        return float(value)
    if isinstance(value, Integral | Fraction | Decimal):
        try:
            return expressions.canonical(str(value))
        except ValueError as error:  # Python itself refuses to print a very long integer.
            raise (
                error if isinstance(error, InputError) else InputError("a number is too long")
            ) from None
    if isinstance(value, Number | np.number):
        number = complex(value)  # type: ignore[arg-type]
        return number if number.imag else number.real
    raise InputError(f"{excerpt(value)} is not a number")


def is_short(double: float) -> bool:
    """A short double, such as 1 or 0.375, counts as exact and not as a rounded number."""
    return abs(double) < SHORT_LIMIT and (SHORT * double).is_integer()


def rounded_with_notice(exact: object, nearest: complex) -> Entry:
    """The double that stands for an exact number which no proof can take as it is."""
    if not cmath.isfinite(nearest):  # The caller refuses it, and can name the state at fault.
        return to_entry(nearest)
    message = f"proofs cannot take {excerpt(exact)} exactly, so the nearest double stands for it"
    notify(message, stacklevel=3)
    return as_rounded(nearest)


def as_rounded(nearest: complex) -> Entry:
    """A double for a number that had to be rounded, which no proof will take for exact input.

    The double nearest to tanh(100) is 1, which is short. Its neighbour counts as rounded, and is
    still within the rounding that a proof allows for.
    """
    if is_short(nearest.real) and is_short(nearest.imag):
        nearest = complex(math.nextafter(nearest.real, 0) or 10.0**-DIGITS, nearest.imag)
    return to_entry(nearest)


def as_text(entry: Entry) -> str:
    """An expression with exactly the value of `entry`."""
    if isinstance(entry, str):
        return entry
    if not np.isfinite(entry):
        raise InputError(f"{entry} is not a finite number")
    real, imaginary = Fraction(entry.real), Fraction(entry.imag)
    return f"{real}+({imaginary})*i" if imaginary else str(real)


def _from_sympy(value: Any) -> Entry:
    if value.free_symbols:
        raise InputError(f"{excerpt(value)} has free symbols; substitute numbers for them")
    try:
        rounded = complex(value)
    except (TypeError, OverflowError):
        raise InputError(f"{excerpt(value)} is not a finite number") from None
    # An expression that contains a float is no more exact than a double, so it needs no notice.
    if any(atom.is_Float for atom in value.atoms()) or not np.isfinite(rounded):
        return to_entry(rounded)
    try:
        return expressions.canonical(str(value).replace("E", "exp(1)"))
    except InputError:
        return rounded_with_notice(value, rounded)
