"""Whether agents move toward their known sources more than toward those of a relabelled network.

A relabelled network has the same shape with the agents in other places. If places have nothing to
do with how agents move, each relabelling is as likely to fit best as the network itself, whatever
their drift, skill or shared bias.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from .moves import Moves, damped

_FEWEST, _MOST = 199, 1999  # relabellings: p can always reach 0.005, and on a short panel 0.0005
_WORK = 20_000_000  # cells × relabellings; about half a second


@dataclass(frozen=True)
class Relabelling:
    p_value: float
    z: float
    alike: float
    """The share of relabellings that fit exactly as the network does. No p can be lower."""


def relabel(moves: Moves, network: np.ndarray) -> Relabelling:
    """The statistic is the correlation of all moves with the gaps to the sources' mean, both
    damped, given the gaps to the crowd's mean and median and to the listener's anchor."""
    counted = np.flatnonzero(np.broadcast_to(moves.usable[..., None], moves.before.shape))

    def column(vectors: np.ndarray) -> np.ndarray:
        return damped(vectors).ravel()[counted]

    rivals = [column(gaps) for gaps in (moves.to_mean, moves.to_median, moves.to_anchor)]
    controls = np.ascontiguousarray(linalg.orth(np.column_stack(rivals)).T)
    left = column(moves.moves)
    left -= controls @ left @ controls
    left /= max(np.linalg.norm(left), 1e-6)  # what rounding leaves is no movement
    shown = moves.shown.reshape(len(moves), -1)
    hearing = network.T.astype(float)
    if network.mean() < 0.05:
        hearing = sparse.csr_array(hearing)

    def correlation(seated: np.ndarray) -> float:
        totals = np.empty(shown.shape)
        totals[seated] = hearing @ shown[seated]
        gaps = column(moves.gaps(totals.reshape(moves.shown.shape)))
        return gaps @ left / np.sqrt(max(gaps @ gaps - ((controls @ gaps) ** 2).sum(), 1e-6))

    sessions, rng = _sessions(moves.present), np.random.default_rng(0)
    places, seated = np.argsort(sessions, kind="stable"), np.arange(len(moves))
    actual = correlation(seated)
    others = np.empty(np.clip(_WORK // shown.size, _FEWEST, _MOST))
    for draw in range(len(others)):
        seated[places] = np.argsort(sessions + rng.random(len(moves)))
        others[draw] = correlation(seated)
    tolerance = 1e-6  # sums in another order differ, and roots magnify that
    spread = others.std()
    return Relabelling(
        p_value=float((1 + (others >= actual - tolerance).sum()) / (1 + len(others))),
        z=float((actual - others.mean()) / spread) if spread > tolerance else 0.0,
        alike=float((np.abs(others - actual) <= tolerance).mean()),
    )


def _sessions(present: np.ndarray) -> np.ndarray:
    """A number for each set of agents who met. Only these could have had each other's places."""
    attended = sparse.csr_array(present)
    both = sparse.bmat([[None, attended], [attended.T, None]])
    return csgraph.connected_components(both, directed=False)[1][: len(present)]
