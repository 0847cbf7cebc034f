"""A solver made for this program. It picks a method by the problem's structure.

docs/backends.md has the table of methods.
"""

from collections.abc import Iterator

from qsd_sdp.backends.native import ascent, interior, methods, splitting, weights, working_set
from qsd_sdp.backends.native.reward_operations import kernel_for
from qsd_sdp.backends.native.subspaces import within
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.memory import require_memory

_LARGE_WORK = 2**26  # Operations in one product of the states with an n by n matrix.
_START_OVER_SPAN = 5  # The ascent's start takes about this many times as long as finding the span.
_INPUT_COPIES = 6  # Made by the restriction to the span and by the verifier.
_SQUARE_ARRAYS = 12  # Of n by n, for sigma and its decompositions.
_SYSTEM_COPIES = 3  # Of m by m, in the Newton method on weights.
_CLOSED_FORM_COPIES = 4  # Helstrom's formula keeps no history.


def propose(rewards: Operators, request: Request) -> Iterator[Proposal]:
    task = f"solving {len(rewards):,} states in dimension {rewards.dim:,}"
    require_memory(memory_needed(rewards), task)
    # On a large problem, the set-up alone can take longer than the time limit.
    large = rewards.dim * rewards.data.size > _LARGE_WORK
    if large:
        request.require_time()
    span_clock = Clock()
    inside, basis = rewards.in_span()
    if large:
        request.require_time(_START_OVER_SPAN * span_clock.elapsed() * inside.dim / rewards.dim)
    return within(basis, _by_blocks(inside, request.tol))


def propose_central(rewards: Operators, request: Request) -> Iterator[Proposal]:
    """By the interior point alone, which keeps a feasible sigma throughout."""
    return interior.propose(rewards, request.tol)


def _by_blocks(rewards: Operators, tol: float) -> Iterator[Proposal]:
    """If the verifier refuses what the blocks give, the whole is solved after all."""
    if len(rewards) > 2 and (blocks := splitting.common_blocks(rewards, tol)):
        yield from splitting.propose(blocks, tol, _unsplit)
    yield from _unsplit(rewards, tol)


def _unsplit(rewards: Operators, tol: float) -> Iterator[Proposal]:
    if working_set.pays(rewards):
        return working_set.propose(rewards, tol)
    return methods.propose(rewards, tol)


def memory_needed(rewards: Operators) -> float:
    """Bytes, for the input, the ascent's history and the verifier's copies."""
    span = rewards.largest_span
    active = min(len(rewards), working_set.largest_size(span))
    factor_entries = active * kernel_for(rewards).rows_in_factor(span) * span
    copies = ascent.COPIES if len(rewards) > 2 else _CLOSED_FORM_COPIES
    entries = copies * factor_entries + _SQUARE_ARRAYS * span**2
    if weights.applies(rewards):
        entries += _SYSTEM_COPIES * active**2
    return _INPUT_COPIES * rewards.data.nbytes + 16 * entries
