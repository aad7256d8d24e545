"""Fixed shares of one core for a race among a portfolio's members."""

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies._matrix import Performance
from adaptive_runtime.policies.portfolios._objective import Members

_LEAST = 0.05  # of an equal share: the recorded problems are not the only ones there will be


def race_shares(performance: Performance, members: Members, scales: FloatArray) -> FloatArray:
    """Shares that no single rescaling improves. Each problem's time is divided by its entry in `scales`."""
    times = performance.times[:, list(members)]
    # Entrants are independent, so one's quick runs must not always meet another's.
    times = np.random.default_rng(0).permuted(np.tile(times, min(times.shape[2], 4)), axis=2)

    def cost(shares: FloatArray) -> float:
        first = (times / shares[:, None]).min(axis=1)
        solved = first < (performance.cutoff or np.inf)
        return float((np.where(solved, first, performance.penalties[:, None]).mean(axis=1) / scales).mean())

    def rescaled(shares: FloatArray, member: int, factor: float) -> FloatArray:
        changed = shares * np.where(np.arange(len(shares)) == member, factor, 1.0)
        return np.asarray(changed / changed.sum())

    shares = np.full(len(members), 1 / len(members))
    for step in (8.0, 2.0, 1.25, 1.05):
        while True:
            moves = [rescaled(shares, i, factor) for i in range(len(members)) for factor in (step, 1 / step)]
            allowed = [move for move in moves if move.min() >= _LEAST / len(members)]
            better = min(allowed, key=cost, default=shares)
            if cost(better) >= cost(shares) * (1 - 1e-6):
                break
            shares = better
    return shares
