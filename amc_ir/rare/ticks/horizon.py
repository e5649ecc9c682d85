"""What a chain gathers in N ticks: w = f + Q f + ... + Q^(N-1) f + Q^N z, with bounds from both sides.

All numbers are positive and nothing is subtracted, so errors stay relative however small the chances are.
"""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.rare.tuning import (
    LEAST_STAGES,
    MAX_DECIMAL_STATES,
    MAX_DENSE_STATES,
    MAX_SPARSE_WORK,
    MAX_SQUARING_WORK,
    MAX_STAGES,
    ROUGH_STAGES,
)
from amc_ir.stop import poll

Columns: TypeAlias = NDArray[Any]

# Of an entry that is given, and of one operation on doubles.
ENTRY_ERROR, ROUNDING = 1e-19, 2.0**-53
# Products of larger entries do not underflow. Smaller ones are dropped, and allowed for.
TINY = 1e-150
# How many products of entries take as long as a step of the interpreter.
SQUARING_PRODUCTS, SPARSE_PRODUCTS, DENSE_PRODUCTS = 200, 400, 10_000
# The mean length of the stages is so many standard deviations above the horizon.
_BEYOND = 3


class Gathered(NamedTuple):
    """Bounds on w, with a row for each state. It took as long as so many `steps`."""

    lower: Columns
    upper: Columns
    steps: int


def gather(
    rows: Sequence[Mapping[int, Decimal]], each: Columns, last: Columns, ticks: int, *, is_rough: bool = False
) -> Gathered:
    """The `rows` are Q's, and add up to at most 1. `each` is f and `last` is z, both of decimal numbers."""
    size = len(rows)
    if size <= MAX_DECIMAL_STATES:
        matrix = np.array([[row.get(column, Decimal(0)) for column in range(size)] for row in rows], object)
        exact = _squared(matrix, each, last, ticks)
        error = _compounded(ENTRY_ERROR, ticks) + 4 * ROUNDING
        upper = np.where(exact > 0, np.nextafter(exact.astype(float) * (1 + error), math.inf), 0.0)
        lower = np.nextafter(exact.astype(float) * max(0, 1 - error), 0.0)
        return Gathered(lower, upper, size**3 * ticks.bit_length() // 3)
    lower, upper, steps = _in_doubles(rows, each.astype(float), last.astype(float), ticks, is_rough)
    # What underflows is lost for good, but no more than this. A column of zeros loses nothing.
    lost = (
        4
        * TINY
        * size
        * ticks
        * (each + last > 0).any(axis=0)
        * np.maximum(1, ticks * each.astype(float).max(axis=0))
    )
    return Gathered(lower, upper + lost, steps)


def _compounded(error: float, ticks: int) -> float:
    """A term of the sum has at most `ticks` + 1 factors, and rounding is charged to each of them twice."""
    return math.expm1(min(2 * error * (ticks + 2 * ticks.bit_length() + 2), 600))


def _squared(matrix: Columns, each: Columns, found: Columns, ticks: int) -> Columns:
    while ticks:
        poll()
        if ticks & 1:
            found = each + matrix @ found
        if ticks := ticks >> 1:
            if matrix.dtype != object:
                matrix[matrix < TINY] = 0
            each, matrix = each + matrix @ each, matrix @ matrix
    return found


def _in_doubles(
    rows: Sequence[Mapping[int, Decimal]], f: Columns, z: Columns, ticks: int, is_rough: bool
) -> Gathered:
    from scipy import sparse

    size = len(rows)
    places = np.array([(state, target) for state, row in enumerate(rows) for target in row], np.intp)
    entries = np.array([float(chance) for row in rows for chance in row.values()])
    matrix = sparse.csr_array((entries, places.reshape(-1, 2).T), shape=(size, size))
    found, terms, products = _squared_sparsely(matrix, f, z, ticks)
    steps, work = products // SQUARING_PRODUCTS, (matrix.nnz + 3 * size) * f.shape[1]
    stages = ROUGH_STAGES if is_rough else max(LEAST_STAGES, min(MAX_STAGES, MAX_SPARSE_WORK // (3 * work)))
    if found is None and size <= MAX_DENSE_STATES and not is_rough:
        found, terms = _squared(matrix.toarray(), f, z, ticks), size
        steps += size**3 * ticks.bit_length() // DENSE_PRODUCTS
    elif found is None and ticks <= 8 * stages:
        found, steps = z, steps + ticks * work // SPARSE_PRODUCTS
        for _ in range(ticks):
            poll()
            found = f + matrix @ found
            found[found < TINY] = 0
    elif found is None:
        lower, upper, more = _by_stages(matrix, f, ticks, stages, (_longest_row(matrix) + 6) * ROUNDING)
        return Gathered(lower, upper + z.max(axis=0), steps + more)
    error = _compounded((terms + 6) * ROUNDING, ticks)
    return Gathered(found * max(0, 1 - error), found * (1 + error), steps)


def _longest_row(matrix: Any) -> int:
    return int(np.diff(matrix.indptr).max())


def _squared_sparsely(
    matrix: Any, each: Columns, found: Columns, ticks: int
) -> tuple[Columns | None, int, int]:
    """The powers of a chain that counts a period stay sparse. None for others.

    Also gives the most terms that a sum has had, and the number of products.
    """
    terms = products = 0
    while ticks:
        poll()
        terms = max(terms, _longest_row(matrix))
        if ticks & 1:
            found = each + matrix @ found
        if ticks := ticks >> 1:
            if (more := int(np.diff(matrix.indptr)[matrix.indices].sum())) > MAX_SQUARING_WORK:
                return None, terms, products
            each, matrix, products = each + matrix @ each, matrix @ matrix, products + more
            matrix.data[matrix.data < TINY] = 0
            matrix.eliminate_zeros()
    return found, terms, products


def _by_stages(matrix: Any, f: Columns, ticks: int, stages: int, error: float) -> Gathered:
    """The sum for a random horizon T, of k stages with geometric lengths. Each stage is a linear solve.

    The sum w(T) grows with T. So w(N) P(T >= N) <= E w(T), and for a chance, E w(T) <= w(N) + P(T > N).
    """
    from scipy import sparse, special
    from scipy.sparse.linalg import splu

    size = len(f)
    stays = 1 - stages / ticks
    leaves, scaled = 1 - stays, matrix * stays
    # With no pivoting, the factors keep their signs, and small entries their digits.
    solver = splu(
        sparse.csc_array(sparse.eye_array(size) - scaled), permc_spec="COLAMD", diag_pivot_thresh=0.0
    )
    count = stages + _BEYOND * math.isqrt(stages) + 1
    found, lower, residual = np.zeros_like(f), np.zeros_like(f), 0.0

    def tilted(k: int, by: float) -> tuple[float, float]:
        """An error in each tick weighs the horizons otherwise. Gives their total weight, and P(T <= N)."""
        rate = (leaves + by) / (1 + by)
        return math.exp(k * math.log1p(-by / (leaves + by))), float(special.betainc(k, ticks - k + 1, rate))

    for k in range(1, count + 1):
        poll()
        # The floor keeps all numbers far from underflow, so that each residual is relative.
        given = f + leaves * (matrix @ found) + TINY
        found = solver.solve(given)
        if not found.min() > 0:
            return Gathered(lower, np.full_like(f, math.inf), 0)
        residual = max(residual, float(np.abs((given + scaled @ found) / found - 1).max()))
        if (by := 2 * (residual + error)) > leaves / 4:
            return Gathered(lower, np.full_like(f, math.inf), 0)
        if 0.7 * stages < k <= stages and not k % 8:
            weight, _ = tilted(k, -by)
            beyond = float(special.betaincc(k, ticks - k + 1, (leaves - by) / (1 - by)))
            lower = np.maximum(lower, found / weight * (1 - 1e-6) - 1.01 * beyond - 2 * TINY * ticks)
    weight, within = tilted(count, by)
    work = count * (solver.nnz + 2 * matrix.nnz + 8 * size) * f.shape[1]
    upper = np.where(f.any(axis=0), found / (weight * (1 - within)) * (1 + 1e-6), 0.0)
    return Gathered(lower, upper, work // SPARSE_PRODUCTS)
