"""Reductions: ways to hold the same states in fewer dimensions.

Each function here looks for a block structure that all the states share. It returns a `Reduction`,
or None if it does not accept the states. A reduction knows nothing of the question that is asked,
so it serves every task whose measurements may act on the whole space.
"""

from qsd_sdp.reductions.blocks import common_blocks
from qsd_sdp.reductions.copies import of_copies
from qsd_sdp.reductions.direct_sum import Block, Reduction, span

__all__ = ["Block", "Reduction", "common_blocks", "of_copies", "span"]
