"""The cut, which decides ranks where the numbers are floats, and the notices that go with it."""

from dataclasses import dataclass

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import Ranks

#: A singular value, or an eigenvalue of a state, below this counts as zero.
CUT = 1e-12
#: Directions whose confidences differ by less than this, relatively, are equally good.
TIE = 1e-9
#: A greater tilt widens the interval enough to deserve a notice.
NOTABLE_TILT = 1e-10
# A value is near the cut if it is less than the first factor above it, or less than the second
# factor below it. Rounding noise stays further below.
_NEAR_ABOVE = 1000
_NEAR_BELOW = 30

DROPPED_MORE_THAN_ROUNDING = (
    f"a part of these floats fell below the cut of {CUT:g} and counts as zero, though it may be "
    "more than rounding. The value can jump there; state the numbers exactly, as in '1e-20', to "
    "have their ranks decided exactly"
)


@dataclass
class Decisions:
    """Decides which values count as zero, and records the nearest on either side of the cut."""

    cut: float = CUT
    #: What is decided, in the words of a notice.
    subject: str = "a rank"
    least_kept: float = 1.0
    largest_dropped: float = 0.0
    #: Whether any value counted as zero, even one that is zero in doubles.
    has_dropped: bool = False

    def kept(self, values: Array) -> Array:
        above = values > self.cut
        self.least_kept = float(values[above].min(initial=self.least_kept))
        self.largest_dropped = float(values[~above].max(initial=self.largest_dropped))
        self.has_dropped |= not above.all()
        return above

    def is_kept(self, value: float) -> bool:
        return bool(self.kept(np.array([value]))[0])

    @property
    def is_clear_above(self) -> bool:
        """Whether each value that was kept is too large for rounding to explain."""
        return self.least_kept >= _NEAR_ABOVE * self.cut

    def ranks(self, tilt: float) -> Ranks:
        return Ranks(self.cut, self.least_kept, self.largest_dropped, tilt)

    def notices(self) -> list[str]:
        if self.is_clear_above and self.largest_dropped <= min(self.cut / _NEAR_BELOW, CUT):
            return []
        return [
            f"{self.subject} was decided near the cut of {self.cut:g}: {self.least_kept:.1e} was "
            f"kept, and {self.largest_dropped:.1e} dropped. The value jumps there, and the "
            "interval is for the ranks as decided"
        ]


def decisions_on_ties(cut: float = TIE) -> Decisions:
    return Decisions(cut, subject="a tie between the directions of greatest confidence")


def tilt_notices(tilt: float) -> list[str]:
    if tilt <= NOTABLE_TILT:
        return []
    return [f"the kernels are known only to {tilt:.0e}, and the interval is wider for that"]
