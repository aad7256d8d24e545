"""A log-normal distribution fitted to censored times, for samples too small for a step function."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._arrays import BoolArray, FloatArray
from adaptive_runtime.policies.survival._sample import as_sample

_LEAST_SIGMA = 1e-6
_LARGEST_EXPONENT = 709.0


@dataclass(frozen=True)
class LogNormal:
    """Times whose logarithm is normal with mean `mu` and deviation `sigma`.

    Attributes:
        mu_error: The standard error of `mu`, for a fitted distribution.
    """

    mu: float
    sigma: float
    mu_error: float = 0.0

    @property
    def mean(self) -> float:
        return _exp(self.mu + self.sigma**2 / 2)

    def at(self, time: ArrayLike) -> FloatArray:
        """The chance of taking longer than `time`."""
        with np.errstate(divide="ignore"):
            return np.exp(_log_tail((np.log(np.asarray(time, float)) - self.mu) / self.sigma))

    def quantile(self, q: float) -> float:
        """The time by which the part `q` of runs has finished."""
        return _exp(self.mu + self.sigma * NormalDist().inv_cdf(checks.fraction("q", q)))

    def restricted_mean(self, limit: float) -> float:
        """The mean time if runs are stopped at `limit`."""
        z = (math.log(checks.positive("limit", limit)) - self.mu) / self.sigma
        finished, stopped = _log_tail(np.array([self.sigma - z, z]))
        return _exp(self.mu + self.sigma**2 / 2 + finished) + limit * math.exp(stopped)

    def mean_beyond(self, spent: float) -> float:
        """The mean total time of a run that has had `spent` and not finished."""
        if checks.non_negative("spent", spent) == 0:
            return self.mean
        z = (math.log(spent) - self.mu) / self.sigma
        shifted, plain = _log_tail(np.array([z - self.sigma, z]))
        return max(spent, _exp(self.mu + self.sigma**2 / 2 + shifted - plain))


def fit_log_normal(
    times: ArrayLike,
    censored: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    *,
    prior_sigma: float = 1.0,
    prior_runs: float = 0.0,
) -> LogNormal | None:
    """The likeliest distribution, or None if no run finished, since then any longer time is likelier.

    `prior_runs` imaginary runs with the spread `prior_sigma` steady the spread of a small sample. Times
    of zero count as half the shortest other time.
    """
    seconds, stopped, mass = as_sample(times, censored, weights)
    checks.positive("prior_sigma", prior_sigma)
    checks.non_negative("prior_runs", prior_runs)
    if stopped.all():
        return None
    if not seconds.any():
        raise InputError("Every time is zero, which no log-normal fits. Measure with a finer clock.")
    informative = ~stopped | (seconds > 0)
    logs = np.log(np.maximum(seconds, seconds[seconds > 0].min() / 2))[informative]
    stopped, mass = stopped[informative], mass[informative]
    centre = float(np.average(logs[~stopped], weights=mass[~stopped]))
    logs -= centre
    if not prior_runs and max(logs.max(), -logs[~stopped].min()) < _LEAST_SIGMA:
        return LogNormal(centre, _LEAST_SIGMA)
    fit = _Likelihood(logs, stopped, mass, prior_runs, prior_sigma).maximise()
    return LogNormal(centre + fit.mu, fit.sigma, fit.mu_error)


@dataclass(frozen=True)
class _Likelihood:
    """In terms of (mu / sigma, 1 / sigma), where it is concave (Olsen, 1978)."""

    logs: FloatArray
    stopped: BoolArray
    mass: FloatArray
    prior_runs: float
    prior_sigma: float

    def maximise(self) -> LogNormal:
        spread = max(float(np.abs(self.logs).max()), self.prior_sigma if self.prior_runs else 0.0)
        point = np.array([0.0, 1 / spread])
        value, slope, curvature = self._evaluate(point)
        for _ in range(100):
            step = np.linalg.solve(curvature, slope)
            if step @ slope < 1e-12:
                break
            while (point + step)[1] <= 0 or (ahead := self._evaluate(point + step))[0] < value:
                step /= 2
            point, (value, slope, curvature) = point + step, ahead
        mu, sigma = float(point[0] / point[1]), float(1 / point[1])
        gradient = np.array([sigma, -mu * sigma])
        return LogNormal(mu, sigma, math.sqrt(gradient @ np.linalg.solve(curvature, gradient)))

    def _evaluate(self, point: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The log-likelihood, its gradient and its negated Hessian."""
        shift, precision = point
        z = precision * self.logs - shift
        terms, pull, bend = -(z**2) / 2, z.copy(), np.ones_like(z)
        beyond = z[self.stopped]
        terms[self.stopped] = tail = _log_tail(beyond)
        pull[self.stopped] = hazard = np.exp(-(beyond**2) / 2 - tail) / math.sqrt(2 * math.pi)
        bend[self.stopped] = np.clip(hazard * (hazard - beyond), 0, 1)
        dz = np.stack([-np.ones_like(z), self.logs])
        finished = self.mass[~self.stopped].sum() + self.prior_runs
        squares = self.prior_runs * self.prior_sigma**2
        value = self.mass @ terms + finished * math.log(precision) - squares * precision**2 / 2
        slope = -dz @ (self.mass * pull) + [0, finished / precision - squares * precision]
        curvature = (dz * self.mass * bend) @ dz.T + np.diag([0, finished / precision**2 + squares])
        return float(value), slope, curvature


def _log_tail(z: FloatArray) -> FloatArray:
    """The logarithm of the standard normal's upper tail, without the half second that SciPy takes to load."""

    def one(x: float) -> float:
        if x < 35:
            return math.log(math.erfc(x / math.sqrt(2)) / 2)
        return -x * x / 2 - math.log(x * math.sqrt(2 * math.pi)) + math.log1p(-1 / (x * x))  # erfc underflows

    return np.array([one(x) for x in np.ravel(z).tolist()], np.float64).reshape(np.shape(z))


def _exp(exponent: float) -> float:
    return math.exp(exponent) if exponent < _LARGEST_EXPONENT else math.inf
