"""What a user may say about how to read an ensemble's file."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Options:
    normalize: bool = False
    #: In a .mat or .npz file, the variable that holds the states.
    variable: str | None = None
    #: False if the priors are given apart, so that a workspace's own are not looked for.
    with_priors: bool = True
