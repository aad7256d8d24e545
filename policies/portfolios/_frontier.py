"""The mean-variance efficient frontier (Markowitz, 1952; Ewald, section 2.5.1)."""

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray

_STIFFNESS = 1e4  # a constraint is a row of the least-squares problem that outweighs the others
_NEGLIGIBLE = 1e-6


def efficient_mixes(costs: FloatArray, points: int) -> list[FloatArray]:
    """Weights on the columns, from the lowest mean cost to the lowest variance across the rows."""
    scaled = costs / (costs.mean(axis=0).min() or 1.0)
    means = scaled.mean(axis=0)
    deviations = (scaled - means) / np.sqrt(len(scaled))
    cheapest = means <= means.min() * (1 + _NEGLIGIBLE)
    first = np.zeros(len(means))
    first[cheapest] = _steadiest(deviations[:, cheapest])
    last = _steadiest(deviations)
    if np.linalg.norm(deviations @ first) - np.linalg.norm(deviations @ last) < _NEGLIGIBLE:
        return [first]
    targets = np.linspace(means @ first, means @ last, points)[1:-1]
    between = [_steadiest(np.vstack([deviations, _STIFFNESS * (means - target)])) for target in targets]
    return [first, *between, last]


def _steadiest(rows: FloatArray) -> FloatArray:
    """The weights, adding up to one, that minimise the length of `rows @ weights`.

    That length grows in proportion to the weights, so their sum can be fitted loosely and then put right.
    """
    from scipy.optimize import nnls

    system = np.vstack([rows, np.ones(rows.shape[1])])
    weights = nnls(system, np.append(np.zeros(len(rows)), 1.0), maxiter=100 * max(system.shape))[0]
    weights[weights < _NEGLIGIBLE * weights.sum()] = 0
    return np.asarray(weights / weights.sum())
