"""Bayes' rule: the prior's guesses, updated by the readings."""

from dataclasses import dataclass

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._auto import normal
from adaptive_runtime.policies.bandits._auto.prior import Prior
from adaptive_runtime.policies.bandits._auto.readings import Readings

_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Belief:
    """Each arm's log mean cost is normal with `means[g]` and `variances[g]`, with the chance `weights[g]`.

    For an arm whose runs were all stopped, this is what the other arms say of it, since a bound is no
    normal distribution. It `is_second_hand` if it rests on more than this problem's own runs.
    """

    weights: FloatArray
    means: FloatArray
    variances: FloatArray
    is_second_hand: bool

    def moments(self) -> tuple[FloatArray, FloatArray]:
        mean = self.weights @ self.means
        return mean, self.weights @ (self.variances + (self.means - mean) ** 2)


def believe(prior: Prior, readings: Readings) -> Belief:
    """It needs a run that finished."""
    timed = np.isfinite(readings.error)
    centre = prior.means if prior.anchored else prior.means + readings.value[timed].mean()
    residuals, errors = np.where(timed, readings.value - centre, 0.0), readings.error
    fitted, shared, evidence = _regress(prior, residuals, errors)
    means, variances = _own(prior, residuals, errors, fitted, shared)
    if len(stopped := np.flatnonzero(readings.stops)):
        # One step of expectation propagation: each bound becomes the reading that has the same effect.
        total = variances[:, stopped] + readings.noise[stopped]
        deviation = np.sqrt(total)
        z = (readings.bound[stopped] - centre[:, stopped] - means[:, stopped]) / deviation
        evidence = evidence + np.log(normal.below(-z)).sum(axis=1)
        if prior.columns.shape[1] > 1:
            pull = normal.hazard(z)
            shrink = np.clip(pull * (pull - z), 1e-6, 1 - 1e-6)
            errors = np.repeat(errors[None], len(means), axis=0)
            errors[:, stopped] = total / shrink - variances[:, stopped]
            residuals[:, stopped] = means[:, stopped] + deviation * pull / shrink
            before = means[:, stopped], variances[:, stopped]
            means, variances = _own(prior, residuals, errors, *_regress(prior, residuals, errors)[:2])
            means[:, stopped], variances[:, stopped] = before
    weights = prior.weights * np.exp(evidence - evidence.max())
    kept = weights > _NEGLIGIBLE * weights.sum()
    return Belief(
        weights[kept] / weights[kept].sum(), (centre + means)[kept], variances[kept], bool(prior.source)
    )


def _regress(
    prior: Prior, residuals: FloatArray, errors: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Under each guess: what the columns explain of each cost, its variance, and the log evidence."""
    seen = np.isfinite(errors if errors.ndim == 1 else errors[0])
    precision = 1 / (prior.variances + errors)[:, seen]
    residuals, scales = residuals[:, seen], np.sqrt(prior.column_variances)
    weighted = precision * residuals
    if prior.columns.shape[1] == 1:
        information = 1 + prior.column_variances * precision.sum(axis=1, keepdims=True)
        pulls, shared = weighted.sum(axis=1, keepdims=True), prior.column_variances / information
        fitted = pulls * shared
        explained, volume = (pulls * fitted)[:, 0], np.log(information[:, 0])
    else:
        columns = prior.columns[seen] * scales[:, None, :]
        across = columns.transpose(0, 2, 1)
        information = across * precision[:, None, :] @ columns + np.eye(scales.shape[1])
        covariance = np.linalg.inv(information)
        pulls = across @ weighted[:, :, None]
        effects = covariance @ pulls
        scaled = prior.columns * scales[:, None, :]
        fitted, shared = (scaled @ effects)[:, :, 0], np.einsum("gac,gac->ga", scaled @ covariance, scaled)
        explained, volume = (pulls * effects).sum(axis=(1, 2)), np.linalg.slogdet(information)[1]
    return fitted, shared, ((np.log(precision) - weighted * residuals).sum(axis=1) + explained - volume) / 2


def _own(
    prior: Prior, residuals: FloatArray, errors: FloatArray, fitted: FloatArray, shared: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each arm's mean and variance, between what the columns say and what its own reading does."""
    borrowed = 1 - prior.variances / (prior.variances + errors)
    return residuals + borrowed * (fitted - residuals), borrowed * (borrowed * shared + prior.variances)
