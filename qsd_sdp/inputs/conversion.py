"""Turn the objects that people hold into arrays, keeping exact numbers on the side.

QuTiP, Qiskit, SciPy and SymPy objects are recognised by what they offer, so none of them is
imported.
"""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Number
from typing import Any, Protocol, SupportsComplex, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError, Notice, excerpt
from qsd_sdp.inputs import expressions

#: A number as the user gave it: a canonical expression, or a double taken as the binary number it
#: is.
Entry = str | float | complex

_EXACT_INTEGERS = 2**53  # A double holds every integer up to this.


class _Dense(Protocol):
    """As QuTiP's objects are."""

    def full(self) -> Array: ...


class _Sparse(Protocol):
    """As SciPy's sparse arrays are."""

    def toarray(self) -> Array: ...


class _Listable(Protocol):
    """As SymPy's matrices are."""

    def tolist(self) -> list[Any]: ...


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
    Sequence["Numeric"],
]


@dataclass(frozen=True, eq=False)
class Numbers:
    """Doubles, the precision they came in, and their `Entry` objects if any was exact."""

    values: Array
    eps: float = EPS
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
    item = _unwrap(item)
    try:
        array = np.asarray(item)
    except (ValueError, TypeError):
        raise InputError("its rows differ in length") from None
    kind = array.dtype.kind
    if kind in "fc":
        eps = EPS if array.dtype in (float, complex) else max(EPS, float(np.finfo(array.dtype).eps))
        require_memory(32 * array.size, "reading the input")
        return Numbers(array.astype(complex if kind == "c" else float, copy=False), eps)
    if kind in "iub" and (
        array.size == 0
        or -_EXACT_INTEGERS <= int(array.min()) <= int(array.max()) <= _EXACT_INTEGERS
    ):
        return Numbers(array.astype(float))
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


def as_sequence(items: Any, name: str) -> list[Any] | Array:
    """Accept a list, an array, a generator, or a matrix whose rows are meant."""
    if hasattr(items, "isbra") or hasattr(items, "to_operator"):
        raise InputError(f"{name} must be a sequence; put a single state in a list")
    if (
        hasattr(items, "toarray")
        or getattr(items, "is_Matrix", False)
        or hasattr(items, "to_numpy")
    ):
        numbers = to_numbers(items)
        return numbers.values if numbers.exact is None else numbers.exact
    if isinstance(items, np.ndarray) and items.ndim:
        return np.asarray(items) if isinstance(items, np.matrix) else items
    if isinstance(items, str | bytes | Mapping | Set | np.ndarray) or not isinstance(
        items, Iterable
    ):
        raise InputError(f"{name} must be a sequence, not {type(items).__name__}")
    return list(items)


def _unwrap(item: Any) -> Any:
    if isinstance(item, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(item), np.nan, item.data)
    if isinstance(item, np.ndarray | list | tuple):
        return item
    if hasattr(item, "isbra") and hasattr(item, "full"):  # QuTiP
        if item.type not in ("ket", "bra", "oper", "scalar"):
            raise InputError(
                f"it is a QuTiP object of type {item.type!r}, not a ket or an operator"
            )
        require_memory(32 * math.prod(item.shape), "making a QuTiP object dense")
        return (item.dag() if item.isbra else item).full()
    if hasattr(item, "toarray"):  # SciPy sparse
        require_memory(32 * math.prod(item.shape), "making a sparse matrix dense")
        return item.toarray()
    return item.tolist() if getattr(item, "is_Matrix", False) else item


def to_entry(value: Any) -> Entry:
    """One number, as canonical text if it is exact and no double."""
    if isinstance(value, str):
        return expressions.canonical(str(value))
    if hasattr(value, "free_symbols"):
        return _from_sympy(value)
    if isinstance(value, Integral) and abs(int(value)) <= _EXACT_INTEGERS:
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
    # One float makes the whole expression as inexact as a double is.
    if any(atom.is_Float for atom in value.atoms()) or not np.isfinite(rounded):
        return to_entry(rounded)
    try:
        return expressions.canonical(str(value).replace("E", "exp(1)"))
    except InputError:
        message = (
            f"{excerpt(value)} is outside the exact notation, so the nearest double stands for it"
        )
        warnings.warn(message, Notice, stacklevel=2)
        return to_entry(rounded)
