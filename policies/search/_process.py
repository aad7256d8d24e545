"""Gaussian-process regression on designs (Rasmussen and Williams, 2006), kept small enough to be quick."""

import math

import numpy as np

from adaptive_runtime.policies.search._arrays import Floats, Points
from adaptive_runtime.policies.search._space import Parameter, Space

# Settings are learnt from at most this many designs, and again whenever the data have grown by this factor.
MAX_TUNING = 160
GROWTH = 1.6
MAX_CODE = 32
MAX_MARKS = 64
PRIOR_VARIANCE = 4.0


class Embedding:
    """Designs as coordinates in which each parameter spans a distance of one, and as a mark for each value.

    Attributes:
        owners: The parameter of each coordinate.
        markers: The parameter of each mark.
    """

    def __init__(self, space: Space) -> None:
        self._codes = [_codes(parameter) for parameter in space.parameters]
        self.parameters = len(self._codes)
        self.owners = np.repeat(np.arange(self.parameters), [codes.shape[1] for codes in self._codes])
        self._shape = np.array(space.shape)
        self._marks = self._shape.clip(max=MAX_MARKS)
        self.markers = np.repeat(np.arange(self.parameters), self._marks)

    def coordinates(self, points: Points) -> Floats:
        return np.hstack([codes[column] for codes, column in zip(self._codes, points.T, strict=True)])

    def marks(self, points: Points) -> Floats:
        """A one for each parameter's value. Neighbours share theirs where the values are many."""
        columns = self._marks.cumsum() - self._marks + points * self._marks // self._shape
        marks = np.zeros((len(points), len(self.markers)), dtype=np.float32)
        np.put_along_axis(marks, columns, 1, axis=1)
        return marks


class GaussianProcess:
    """A smooth Matérn 5/2 process, plus a quirk for each value of each parameter, plus noise.

    It learns how much each parameter matters to each part. Without the quirks, a parameter whose effect is
    jagged, as that of a stride or an alignment is, would pass for noise and its best values be missed.
    """

    def __init__(self, embedding: Embedding) -> None:
        self._embedding, size = embedding, embedding.parameters
        # Logarithms: each parameter's relevance, the variance of its quirks, and the noise's variance.
        self._prior = np.repeat([-math.log(size), -6.0, -6.0], [size, size, 1])
        self._settings = self._prior
        self._tuned_at = 0

    def fit(self, points: Points, values: Floats, seen: int | None = None) -> None:
        """Learn from `values`, which may be a selection from `seen` of them."""
        self._centre, self._spread = values.mean(), values.std() or 1.0
        coordinates, marks = self._embedding.coordinates(points), self._embedding.marks(points)
        standard = (values - self._centre) / self._spread
        if (seen := seen or len(values)) >= GROWTH * self._tuned_at and standard.any():
            rows = np.linspace(0, len(values) - 1, min(len(values), MAX_TUNING)).astype(np.intp)
            self._tune(coordinates[rows], marks[rows], standard[rows])
            self._tuned_at = seen
        stretch, quirks, noise = self._unpacked(self._settings)
        known, weighted = coordinates * stretch, marks * quirks
        whiten = _inverse_factor(_matern(_distances(known, known)) + weighted @ marks.T, noise)
        white = whiten @ standard
        self._weights, self._signal = whiten.T @ white, white @ white / len(values)
        self._known, self._weighted, self._whiten = (a.astype(np.float32) for a in (known, weighted, whiten))

    def mean(self, points: Points) -> Floats:
        return self._mean(self._likeness(points))

    def predict(self, points: Points) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at each point."""
        likeness = self._likeness(points)
        white = likeness @ self._whiten.T
        variances = np.exp(self._settings[self._embedding.parameters :])
        unexplained = (1 + variances[:-1].sum() - np.einsum("ij,ij->i", white, white)).clip(min=0)
        return self._mean(likeness), self._spread * np.sqrt(self._signal * (unexplained + variances[-1]))

    def _mean(self, likeness: Floats) -> Floats:
        return np.asarray(self._centre + self._spread * (likeness @ self._weights))

    def _likeness(self, points: Points) -> Floats:
        coordinates = self._embedding.coordinates(points) * self._unpacked(self._settings)[0]
        likeness = _matern(_distances(coordinates.astype(np.float32), self._known))
        likeness += self._embedding.marks(points) @ self._weighted.T
        return likeness

    def _unpacked(self, settings: Floats) -> tuple[Floats, Floats, float]:
        """The stretch of each coordinate, the variance of each mark, and that of the noise."""
        embedding = self._embedding
        quirks = settings[embedding.parameters + embedding.markers]
        return np.exp(settings[embedding.owners] / 2), np.exp(quirks), math.exp(settings[-1])

    def _tune(self, coordinates: Floats, marks: Floats, values: Floats) -> None:
        from scipy.optimize import minimize

        size = self._embedding.parameters
        self._settings = minimize(
            self._surprise,
            self._settings,
            args=(coordinates, marks.astype(float), values),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-12.0, 5.0)] * size + [(-12.0, 2.0)] * (size + 1),
            options={"maxfun": 15, "maxiter": 12},
        ).x

    def _surprise(
        self, settings: Floats, coordinates: Floats, marks: Floats, values: Floats
    ) -> tuple[float, Floats]:
        """Minus the log posterior of the settings, at the best signal variance, and its gradient."""
        stretch, quirks, noise = self._unpacked(settings)
        stretched, weighted = coordinates * stretch, marks * quirks
        distances = _distances(stretched, stretched)
        whiten = _inverse_factor(_matern(distances) + weighted @ marks.T, noise)
        precision = whiten.T @ whiten
        weights = precision @ values
        signal = values @ weights / len(values) + 1e-12
        surprise = len(values) / 2 * math.log(signal) - np.log(whiten.diagonal()).sum()

        by_kernel = (precision - np.outer(weights, weights) / signal) / 2
        by_square = by_kernel * -(1 + distances) * np.exp(-distances) / 6
        by_coordinate = by_square.sum(axis=0) @ stretched**2 - (stretched * (by_square @ stretched)).sum(
            axis=0
        )
        by_mark = (weighted * (by_kernel @ marks)).sum(axis=0)
        gradient = np.concatenate(
            [
                np.bincount(self._embedding.owners, 2 * by_coordinate),
                np.bincount(self._embedding.markers, by_mark),
                [by_kernel.trace() * noise],
            ]
        )
        off = settings - self._prior
        return surprise + off @ off / (2 * PRIOR_VARIANCE), gradient + off / PRIOR_VARIANCE


def _codes(parameter: Parameter) -> Floats:
    size = len(parameter.values)
    if parameter.ordered or size <= 2:
        return np.linspace(-0.5, 0.5, size)[:, None]
    if size <= MAX_CODE:
        return np.eye(size) / math.sqrt(2)
    # Random corners of a cube are all about equally far apart.
    corners = np.random.default_rng(size).choice([-1, 1], (size, MAX_CODE))
    return np.asarray(corners / math.sqrt(2 * MAX_CODE))


def _distances(these: Floats, those: Floats) -> Floats:
    squares = these @ (-2 * those.T)
    squares += (these**2).sum(axis=1)[:, None]
    squares += (those**2).sum(axis=1)
    return np.asarray(np.sqrt(np.abs(squares, out=squares), out=squares))


def _matern(distances: Floats) -> Floats:
    likeness = distances / 3  # in place from here on, as this is where a search spends its time
    likeness += 1
    likeness *= distances
    likeness += 1
    likeness /= np.exp(np.minimum(distances, 60))
    return likeness


def _inverse_factor(kernel: Floats, noise: float) -> Floats:
    """The inverse of the Cholesky factor of the kernel with noise."""
    from scipy.linalg import lapack

    kernel[np.diag_indices_from(kernel)] += noise
    return np.asarray(lapack.dtrtri(np.linalg.cholesky(kernel), lower=1)[0])
