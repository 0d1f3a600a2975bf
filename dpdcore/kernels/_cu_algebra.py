"""Linear algebra on matrices so small that BLAS and LAPACK spend most of their time setting up."""

import math

import numpy as np
from numpy import ndarray

from dpdcore.kernels.jit import part

# Numbers in a line of the cache, and in the widest vector register.
_LINE = 8


@part
def padded(height: int, width: int) -> ndarray:
    """Zeros, in rows that are widened to whole lines of the cache and start on one."""
    width += -width % _LINE
    memory = np.zeros(height * width + _LINE)
    start = -(np.int64(memory.ctypes.data) // 8) % _LINE
    return memory[start : start + height * width].reshape(height, width)


@part
def dot(first: ndarray, second: ndarray) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@part
def add_rows(target: ndarray, weights: ndarray, rows: ndarray) -> None:
    """target += Σ weights[k] rows[k], four rows to a pass."""
    last = len(weights) - 1
    for k in range(0, last + 1, 4):
        k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        w0, w1 = weights[k], weights[k1] * (k1 > k)
        w2, w3 = weights[k2] * (k2 > k1), weights[k3] * (k3 > k2)
        for c in range(len(target)):
            target[c] += w0 * rows[k, c] + w1 * rows[k1, c] + w2 * rows[k2, c] + w3 * rows[k3, c]


@part
def row_products(a: ndarray, b: ndarray, out: ndarray) -> None:
    """out[i, j] = a[i]'b[j]; if a is b, only j >= i is certain to be set.

    Sixteen sums at a time stay in registers and share their loads. At the edges of the matrix the
    last row stands in for those beyond it.
    """
    m, n = len(a) - 1, len(b) - 1
    for i0 in range(0, m + 1, 4):
        i1, i2, i3 = min(i0 + 1, m), min(i0 + 2, m), min(i0 + 3, m)
        for j0 in range(i0 if a is b else 0, n + 1, 4):
            j1, j2, j3 = min(j0 + 1, n), min(j0 + 2, n), min(j0 + 3, n)
            p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = r0 = r1 = r2 = r3 = s0 = s1 = s2 = s3 = 0.0
            for c in range(a.shape[1]):
                p, q, r, s = a[i0, c], a[i1, c], a[i2, c], a[i3, c]
                b0, b1, b2, b3 = b[j0, c], b[j1, c], b[j2, c], b[j3, c]
                p0, p1, p2, p3 = p0 + p * b0, p1 + p * b1, p2 + p * b2, p3 + p * b3
                q0, q1, q2, q3 = q0 + q * b0, q1 + q * b1, q2 + q * b2, q3 + q * b3
                r0, r1, r2, r3 = r0 + r * b0, r1 + r * b1, r2 + r * b2, r3 + r * b3
                s0, s1, s2, s3 = s0 + s * b0, s1 + s * b1, s2 + s * b2, s3 + s * b3
            out[i0, j0], out[i0, j1], out[i0, j2], out[i0, j3] = p0, p1, p2, p3
            out[i1, j0], out[i1, j1], out[i1, j2], out[i1, j3] = q0, q1, q2, q3
            out[i2, j0], out[i2, j1], out[i2, j2], out[i2, j3] = r0, r1, r2, r3
            out[i3, j0], out[i3, j1], out[i3, j2], out[i3, j3] = s0, s1, s2, s3


@part
def square(order: int) -> ndarray:
    """Room for a matrix that `invert_root` is to take: an identity whose order 4 divides."""
    a = padded(order + -order % 4, order)
    for j in range(len(a)):
        a[j, j] = 1.0
    return a


@part
def _reduce_four(a: ndarray, j: int, rows: ndarray) -> None:
    """rows[i] = (a[j + i] from column j on) - Σ a[k, j + i] a[k] over k < j, for i < 4."""
    for i in range(4):
        for c in range(a.shape[1]):
            entry = a[j + i, c]
            rows[i, c] = entry if c >= j else 0.0
    for k in range(0, j, 4):
        p0, p1, p2, p3 = a[k, j], a[k + 1, j], a[k + 2, j], a[k + 3, j]
        q0, q1, q2, q3 = a[k, j + 1], a[k + 1, j + 1], a[k + 2, j + 1], a[k + 3, j + 1]
        r0, r1, r2, r3 = a[k, j + 2], a[k + 1, j + 2], a[k + 2, j + 2], a[k + 3, j + 2]
        s0, s1, s2, s3 = a[k, j + 3], a[k + 1, j + 3], a[k + 2, j + 3], a[k + 3, j + 3]
        for c in range(a.shape[1]):
            a0, a1, a2, a3 = a[k, c], a[k + 1, c], a[k + 2, c], a[k + 3, c]
            rows[0, c] -= p0 * a0 + p1 * a1 + p2 * a2 + p3 * a3
            rows[1, c] -= q0 * a0 + q1 * a1 + q2 * a2 + q3 * a3
            rows[2, c] -= r0 * a0 + r1 * a1 + r2 * a2 + r3 * a3
            rows[3, c] -= s0 * a0 + s1 * a1 + s2 * a2 + s3 * a3


@part
def invert_root(a: ndarray, safe_pivot: float) -> bool:
    """Overwrite A = U'U, given by its upper triangle in a `square`, with the lower triangle
    M = (U')^-1, so that A^-1 = M'M. False unless each pivot is above `safe_pivot` times A's own.

    Cholesky's row operations, here on four rows at a time, turn [A I] into [U M]. Column j of U is
    spent just as that of M begins, so the two share one array.
    """
    rows = padded(4, a.shape[1])
    for j in range(0, len(a), 4):
        _reduce_four(a, j, rows)
        # U's block on the diagonal; d are the reciprocals of its own diagonal.
        d0 = 1 / math.sqrt(rows[0, j])
        u01, u02, u03 = d0 * rows[0, j + 1], d0 * rows[0, j + 2], d0 * rows[0, j + 3]
        d1 = 1 / math.sqrt(rows[1, j + 1] - u01**2)
        u12, u13 = d1 * (rows[1, j + 2] - u01 * u02), d1 * (rows[1, j + 3] - u01 * u03)
        d2 = 1 / math.sqrt(rows[2, j + 2] - u02**2 - u12**2)
        u23 = d2 * (rows[2, j + 3] - u02 * u03 - u12 * u13)
        d3 = 1 / math.sqrt(rows[3, j + 3] - u03**2 - u13**2 - u23**2)
        for i, d in enumerate((d0, d1, d2, d3)):
            if not safe_pivot * (d * d * a[j + i, j + i]) < 1:
                return False
            for k in range(4):
                rows[i, j + k] = i == k
        for k in range(j):
            a[k, j] = a[k, j + 1] = a[k, j + 2] = a[k, j + 3] = 0.0
        for c in range(a.shape[1]):
            x0 = d0 * rows[0, c]
            x1 = d1 * (rows[1, c] - u01 * x0)
            x2 = d2 * (rows[2, c] - u02 * x0 - u12 * x1)
            x3 = d3 * (rows[3, c] - u03 * x0 - u13 * x1 - u23 * x2)
            a[j, c], a[j + 1, c], a[j + 2, c], a[j + 3, c] = x0, x1, x2, x3
    return True


@part
def solve(root: ndarray, vector: ndarray, solution: ndarray) -> None:
    """solution = M'M vector, for the M of `invert_root`."""
    scaled = np.empty(len(vector))
    for k in range(len(vector)):
        scaled[k] = dot(vector, root[k])
    solution.fill(0.0)
    add_rows(solution, scaled, root)


@part
def _tridiagonalise(a: ndarray, below: ndarray) -> None:
    """A becomes H A H for one reflection H = I - v v' after another, from the last row up. Each v
    is left in its row of A, left of the diagonal; `below` gets the subdiagonal."""
    p = np.empty(len(a))
    for row in range(len(a) - 1, 0, -1):
        squares = 0.0
        for i in range(row):
            squares += a[row, i] ** 2
        length = math.copysign(math.sqrt(squares), a[row, row - 1])
        scale = 1 / math.sqrt(squares + length * a[row, row - 1]) if squares else 0.0
        below[row - 1] = -length
        a[row, row - 1] += length
        for i in range(row):
            a[row, i] *= scale
        # H A H = A - v p' - p v', with p = A v - (v'A v / 2) v.
        half = 0.0
        for i in range(row):
            total = 0.0
            for j in range(row):
                total += a[i, j] * a[row, j]
            p[i] = total
            half += total * a[row, i] / 2
        for i in range(row):
            p[i] -= half * a[row, i]
        for i in range(row):
            for j in range(i + 1):
                a[j, i] = a[i, j] = a[i, j] - a[row, i] * p[j] - p[i] * a[row, j]


@part
def _reflect(a: ndarray, row: int, x: ndarray) -> None:
    total = 0.0
    for i in range(row):
        total += a[row, i] * x[i]
    for i in range(row):
        x[i] -= total * a[row, i]


@part
def _diagonalise(main: ndarray, below: ndarray, rotations: ndarray) -> int:
    """QR steps with Wilkinson's shift, until `main` has the eigenvalues of a tridiagonal matrix.
    Lists each rotation of rows k and k + 1 as (k, cos, sin); returns their number, -1 if too many.
    """
    count, last = 0, len(main) - 1
    while last:
        first = last
        while first and abs(below[first - 1]) > 1e-16 * (abs(main[first]) + abs(main[first - 1])):
            first -= 1
        if first == last:
            last -= 1
            continue
        if count + last - first > len(rotations):
            return -1
        gap, corner = (main[last - 1] - main[last]) / 2, below[last - 1] ** 2
        shift = main[last] - corner / (gap + math.copysign(math.sqrt(gap**2 + corner), gap))
        # Each rotation clears the bulge that the one before it left. The next one needs only cos²,
        # sin² and their like at once, so it does not wait for the square root.
        x, bulge, bulge2 = main[first] - shift, below[first], below[first] ** 2
        top, side = main[first], below[first]
        for k in range(first, last):
            squares, gap, following = x * x + bulge2, main[k + 1] - top, below[k + 1]
            length, inverse = math.sqrt(squares), 1 / squares
            cos, sin = x * inverse * length, bulge * inverse * length
            moved = (bulge2 * gap + 2 * x * bulge * side) * inverse
            x = (x * bulge * gap + 2 * x * x * side) * inverse - side
            main[k], top, side = top + moved, main[k + 1] - moved, cos * following
            bulge, bulge2 = sin * following, bulge2 * following**2 * inverse
            if k > first:
                below[k - 1] = length
            rotations[count, 0], rotations[count, 1], rotations[count, 2] = k, cos, sin
            count += 1
        main[last], below[last - 1] = top, x
    return count


@part
def solve_absolute(a: ndarray, ridge: float, x: ndarray) -> bool:
    """Overwrite x with V (|Λ| + ridge)^-1 V'x for a symmetric A = V Λ V', which is destroyed.
    V is never formed: its reflections and rotations act on x. False if the QR steps stall."""
    order = len(a)
    main, below, rotations = np.empty(order), np.zeros(order), np.empty((8 * order**2, 3))
    _tridiagonalise(a, below)
    for row in range(order - 1, -1, -1):
        main[row] = a[row, row]
        _reflect(a, row, x)
    count = _diagonalise(main, below, rotations)
    for r in range(count):
        k, cos, sin = int(rotations[r, 0]), rotations[r, 1], rotations[r, 2]
        x[k], x[k + 1] = cos * x[k] + sin * x[k + 1], cos * x[k + 1] - sin * x[k]
    for k in range(order):
        x[k] /= abs(main[k]) + ridge
    for r in range(count - 1, -1, -1):
        k, cos, sin = int(rotations[r, 0]), rotations[r, 1], rotations[r, 2]
        x[k], x[k + 1] = cos * x[k] - sin * x[k + 1], cos * x[k + 1] + sin * x[k]
    for row in range(order):
        _reflect(a, row, x)
    return count >= 0
