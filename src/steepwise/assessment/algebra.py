"""Small dense linear algebra, one replicate at a time."""

import math

import numpy as np

from steepwise.arrays import Array, Flags
from steepwise.compiled import kernel


@kernel
def add_series(
    residual: Array, weight: Array, slopes: Array, centre: bool, gradient: Array, information: Array
) -> None:
    """Add normal terms, given d prediction / d parameter [replicate, year, parameter].

    With `centre`, a level has been concentrated out, so the slopes lose their weighted mean too.
    """
    years, size = slopes.shape[1], slopes.shape[2]
    scaled, mean = np.empty((years, size)), np.empty(size)
    for r in range(len(residual)):
        total, used = 0.0, 0
        for p in range(size):
            mean[p] = 0.0
        for y in range(years):
            if centre and weight[r, y] > 0:
                total += weight[r, y]
                for p in range(size):
                    mean[p] += weight[r, y] * slopes[r, y, p]
        share = 1 / total if total > 0 else 0.0
        for y in range(years):
            if weight[r, y] > 0:
                root = math.sqrt(weight[r, y])
                pull = root * residual[r, y]
                for p in range(size):
                    scaled[used, p] = root * (slopes[r, y, p] - mean[p] * share)
                    gradient[r, p] -= pull * scaled[used, p]
                used += 1
        if used:
            product = np.dot(scaled[:used].T, scaled[:used])
            for i in range(size):
                for j in range(size):
                    information[r, i, j] += product[i, j]


@kernel
def inverse_root(information: Array, held: Flags, damping: Array) -> tuple[Array, Array, Array]:
    """Lower triangular W with W'W the covariance, its diagonal, and ln det(information).

    Parameters that are `held` get no variance. `damping` [replicate, parameter] is added to the
    diagonal. Only the upper triangle of `information` is read.
    """
    count, size = held.shape
    roots, variance = np.zeros((count, size, size)), np.zeros((count, size))
    log_det, upper = np.zeros(count), np.empty((size, size))
    for r in range(count):
        root = roots[r]
        for i in range(size):
            row, inverse = upper[i, i:], root[i]
            source = information[r, i, i:]
            for j in range(len(row)):
                row[j] = source[j]
            row[0] += damping[r, i]
            floor = 1e-13 * row[0] + 1e-12  # a direction that nothing informs
            inverse[i] = 1.0
            for k in range(i):
                factor, earlier, done = upper[k, i], upper[k, i:], root[k]
                for j in range(len(row)):
                    row[j] -= factor * earlier[j]
                for j in range(k + 1):
                    inverse[j] -= factor * done[j]
            pivot = max(row[0], floor)
            scale = 0.0 if held[r, i] else 1 / math.sqrt(pivot)
            log_det[r] += 0.0 if held[r, i] else math.log(pivot)
            for j in range(len(row)):
                row[j] *= scale
            for j in range(i + 1):
                inverse[j] *= scale
                variance[r, j] += inverse[j] * inverse[j]
    return roots, variance, log_det


@kernel
def multiply(matrices: Array, vectors: Array, transposed: bool) -> Array:
    """W v, or W' v, for each replicate's lower triangular W."""
    out = np.zeros(vectors.shape)
    for r in range(len(vectors)):
        vector, result = vectors[r], out[r]
        for i in range(len(vector)):
            row = matrices[r, i]
            if transposed:
                weight = vector[i]
                for j in range(i + 1):
                    result[j] += row[j] * weight
            else:
                total = 0.0
                for j in range(i + 1):
                    total += row[j] * vector[j]
                result[i] = total
    return out
