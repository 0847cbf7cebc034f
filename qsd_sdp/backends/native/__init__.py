"""A solver written for minimum-error discrimination.

It restricts the rewards to their span, splits them into common blocks where it can, and picks a
method by the structure of each block. docs/backends.md has the table of methods.
"""

from collections.abc import Iterator

from qsd_sdp.backends.native import ascent, interior, methods, splitting, weights, working_set
from qsd_sdp.backends.native.reward_operations import operations_for
from qsd_sdp.backends.native.subspaces import within
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.core.clock import Clock, require_time
from qsd_sdp.core.costs import EIGENVALUES, SVD, product_operations, require_time_for
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.memory import require_memory

# A problem is large if multiplying all states by an n by n matrix takes more operations than this.
_LARGE_WORK = 2**26
_START_OVER_SPAN = 5  # Starting the ascent takes about this many times as long as finding the span.
# The next four numbers count the arrays that are alive at once, for the estimate of memory.
_INPUT_COPIES = 6  # The restriction to the span and the verifier copy the input.
_SQUARE_ARRAYS = 12  # Sigma and its decompositions are n by n arrays.
_SYSTEM_COPIES = 3  # The Newton method on weights holds m by m arrays.
_CLOSED_FORM_COPIES = 4  # Helstrom's formula copies the factors, but keeps no history of them.


def propose(rewards: Operators, request: Request) -> Iterator[Proposal]:
    task = f"solving {len(rewards):,} states in dimension {rewards.dim:,}"
    require_memory(memory_needed(rewards), task)
    # On a large problem, the set-up alone can take longer than the time limit.
    large = rewards.dim * rewards.data.size > _LARGE_WORK
    if large:
        require_time()
        require_time_for(_span_operations(rewards))
    span_clock = Clock()
    inside, basis = rewards.in_span()
    if large:
        require_time(_START_OVER_SPAN * span_clock.elapsed() * inside.dim / rewards.dim)
    return within(basis, _by_blocks(inside, request.tol))


def _span_operations(rewards: Operators) -> float:
    """Fewer kets than dimensions need an SVD. Otherwise the eigenvalues of a sum come first."""
    rows = rewards.data.reshape(-1, rewards.data.shape[-1])
    if len(rows) < rewards.dim:
        return SVD * product_operations(rows)
    return EIGENVALUES * product_operations(rows[: rewards.dim])


def propose_central(rewards: Operators, request: Request) -> Iterator[Proposal]:
    """Use only the interior-point method, whose sigma is feasible at every step."""
    return interior.propose(rewards, request.tol)


def _by_blocks(rewards: Operators, tol: float) -> Iterator[Proposal]:
    """Solve block by block. If the verifier refuses the result, solve the unsplit problem."""
    if len(rewards) > 2 and (blocks := splitting.common_blocks(rewards, tol)):
        yield from splitting.propose(blocks, tol, _unsplit)
    yield from _unsplit(rewards, tol)


def _unsplit(rewards: Operators, tol: float) -> Iterator[Proposal]:
    if working_set.is_worthwhile(rewards):
        return working_set.propose(rewards, tol)
    return methods.propose(rewards, tol)


def memory_needed(rewards: Operators) -> float:
    """Estimate the bytes needed for the input, the ascent's history and the verifier's copies."""
    span = rewards.largest_span
    active = min(len(rewards), working_set.largest_size(span))
    factor_entries = active * operations_for(rewards).rows_in_factor(span) * span
    copies = ascent.COPIES if len(rewards) > 2 else _CLOSED_FORM_COPIES
    entries = copies * factor_entries + _SQUARE_ARRAYS * span**2
    if weights.applies(rewards):
        entries += _SYSTEM_COPIES * active**2
    return _INPUT_COPIES * rewards.data.nbytes + 16 * entries
