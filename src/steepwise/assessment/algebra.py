"""Small dense linear algebra, one replicate at a time."""

import math

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from steepwise.arrays import Array, Flags, Rows
from steepwise.compiled import kernel

# BLAS's symmetric product does half the work of np.dot. Called by name, it can be cached.
binding.add_symbol(
    "steepwise_dsyrk", get_cython_function_address("scipy.linalg.cython_blas", "dsyrk")
)
_dsyrk = types.ExternalFunction("steepwise_dsyrk", types.void(*[types.voidptr] * 10))


@kernel
def add_products(rows: Array, count: int, width: int, information: Array) -> None:
    """Add J'J to the upper triangle of `information`, where J is `rows[:count, :width]`."""
    letters, sizes, one = np.empty(2, np.uint8), np.empty(4, np.int32), np.empty(1)
    letters[0], letters[1], one[0] = ord("L"), ord("N"), 1.0  # Fortran sees the transposes
    sizes[0], sizes[1], sizes[2], sizes[3] = width, count, rows.shape[1], len(information)
    if count:
        _dsyrk(
            letters.ctypes,
            letters[1:].ctypes,
            sizes.ctypes,
            sizes[1:].ctypes,
            one.ctypes,
            rows.ctypes,
            sizes[2:].ctypes,
            one.ctypes,
            information.ctypes,
            sizes[3:].ctypes,
        )


@kernel
def add_series(
    residual: Array,
    weight: Array,
    slopes: Array,
    centre: bool,
    slots: Rows,
    gradient: Array,
    information: Array,
) -> None:
    """Add normal terms, given d prediction / d parameter [replicate, year, parameter].

    With `centre`, a level has been concentrated out, so the slopes lose their weighted mean too.
    A replicate's information is at its place in `slots`, or is not wanted if that is negative.
    """
    years, size = slopes.shape[1], slopes.shape[2]
    scaled, mean = np.empty((years, size)), np.empty(size)
    for r in range(len(residual)):
        total, used = 0.0, 0
        mean.fill(0.0)
        for y in range(years):
            if centre and weight[r, y] > 0:
                precision = weight[r, y]
                total += precision
                for p in range(size):
                    mean[p] += precision * slopes[r, y, p]
        share = 1 / total if total > 0 else 0.0
        for y in range(years):
            if weight[r, y] > 0:
                root = math.sqrt(weight[r, y])
                pull = root * residual[r, y]
                for p in range(size):
                    scaled[used, p] = root * (slopes[r, y, p] - mean[p] * share)
                    gradient[r, p] -= pull * scaled[used, p]
                used += 1
        if slots[r] >= 0:
            add_products(scaled, used, size, information[slots[r]])


@kernel
def inverse_root(information: Array, held: Flags) -> tuple[Array, Array, Array]:
    """Lower triangular W with W'W the covariance, its diagonal, and ln det(information).

    Parameters that are `held` get no variance. Only the upper triangle of `information` is read.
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


def inverse_root_of_rows(jacobian: Array, held: Flags) -> tuple[Array, Array, Array]:
    """`inverse_root` of J'J, by QR. Never forming J'J loses only half as many digits."""
    free, usable = ~held[:, None], np.isfinite(jacobian.sum(axis=(1, 2), keepdims=True))
    floor = np.where(free, 1e-6, 1.0) * np.eye(held.shape[1])  # for what nothing informs
    upper = np.linalg.qr(np.hstack([np.where(free & usable, jacobian, 0.0), floor]), mode="r")
    roots = np.ascontiguousarray(np.linalg.inv(upper).transpose(0, 2, 1))
    roots = np.where(usable, roots * free, np.nan)
    log_det = 2 * np.log(np.abs(np.diagonal(upper, 0, 1, 2))).sum(axis=1)
    return roots, (roots**2).sum(axis=1), np.where(usable[:, 0, 0], log_det, np.nan)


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
