"""The user's options for reading an ensemble from a file."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Options:
    #: Whether states and priors that are not normalised are rescaled, rather than refused.
    normalize: bool = False
    #: In a .mat or .npz file, the variable that holds the states.
    variable: str | None = None
    #: Whether to look for priors among those variables. It is False if --priors replaces them.
    with_priors: bool = True
