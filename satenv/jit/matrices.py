"""3 × 3 algebra on tuples, which stay in registers.

A symmetric matrix is (xx, xy, xz, yy, yz, zz). A lower triangle is stored as its transpose.
"""

import math

from satenv.jit.arrays import F3
from satenv.jit.kernels import inlined, kernel

Vector = tuple[float, float, float]
Symmetric = tuple[float, float, float, float, float, float]
Root = tuple[Vector, Vector, Vector]  # the rows of an S with S Sᵀ = P
ZERO: Symmetric = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

# The closed forms below sum terms of up to (1 + |P| |J|)³ to get det(I + P J). Where that is more
# than this factor larger, too many digits cancel, and the square-root form takes over.
_MOST_CANCELLED = 1e9


@inlined
def read(matrices: F3, i: int) -> Symmetric:
    m = matrices
    return m[i, 0, 0], m[i, 0, 1], m[i, 0, 2], m[i, 1, 1], m[i, 1, 2], m[i, 2, 2]


@inlined
def write(matrices: F3, i: int, a: Symmetric) -> None:
    m = matrices
    m[i, 0, 0], m[i, 0, 1], m[i, 0, 2] = a[0], a[1], a[2]
    m[i, 1, 0], m[i, 1, 1], m[i, 1, 2] = a[1], a[3], a[4]
    m[i, 2, 0], m[i, 2, 1], m[i, 2, 2] = a[2], a[4], a[5]


@inlined
def plus(a: Symmetric, b: Symmetric, k: float) -> Symmetric:
    """A + k B."""
    return (
        a[0] + k * b[0],
        a[1] + k * b[1],
        a[2] + k * b[2],
        a[3] + k * b[3],
        a[4] + k * b[4],
        a[5] + k * b[5],
    )


@inlined
def outer(v: Vector) -> Symmetric:
    """v vᵀ."""
    return v[0] * v[0], v[0] * v[1], v[0] * v[2], v[1] * v[1], v[1] * v[2], v[2] * v[2]


@inlined
def trace(a: Symmetric) -> float:
    return a[0] + a[3] + a[5]


@inlined
def dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inlined
def cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@inlined
def rows(a: Symmetric) -> tuple[Vector, Vector, Vector]:
    return (a[0], a[1], a[2]), (a[1], a[3], a[4]), (a[2], a[4], a[5])


@inlined
def times(a: Symmetric, v: Vector) -> Vector:
    """A v."""
    x, y, z = rows(a)
    return dot(x, v), dot(y, v), dot(z, v)


@inlined
def is_isotropic(a: Symmetric) -> bool:
    """Whether A is a multiple of the identity, as the information of full instruments is."""
    return (a[1] == 0) & (a[2] == 0) & (a[4] == 0) & (a[0] == a[3]) & (a[0] == a[5])


@inlined
def cholesky(a: Symmetric) -> Symmetric:
    """Lower-triangular L with L Lᵀ = A. Where A is singular, L has a column of zeros."""
    if is_isotropic(a):
        root = math.sqrt(a[0])
        return root, 0.0, 0.0, root, 0.0, root
    floor = 1e-13 * trace(a)
    xx = math.sqrt(a[0]) if a[0] > floor else 0.0
    scale = 1 / xx if xx > 0 else 0.0
    yx = a[1] * scale
    zx = a[2] * scale
    rest = a[3] - yx * yx
    yy = math.sqrt(rest) if rest > floor else 0.0
    zy = (a[4] - zx * yx) / yy if yy > 0 else 0.0
    rest = a[5] - zx * zx - zy * zy
    return xx, yx, zx, yy, zy, math.sqrt(rest) if rest > floor else 0.0


@inlined
def columns(lower: Symmetric) -> tuple[Vector, Vector, Vector]:
    """Those of a lower triangle."""
    return (lower[0], lower[1], lower[2]), (0.0, lower[3], lower[4]), (0.0, 0.0, lower[5])


@inlined
def root_of(a: Symmetric) -> Root:
    xx, yx, zx, yy, zy, zz = cholesky(a)
    return (xx, 0.0, 0.0), (yx, yy, 0.0), (zx, zy, zz)


@inlined
def squared(root: Root) -> Symmetric:
    """S Sᵀ."""
    x, y, z = root
    return dot(x, x), dot(x, y), dot(x, z), dot(y, y), dot(y, z), dot(z, z)


@inlined
def moved(u: Vector, v: Vector, k: float) -> Vector:
    """u + k v."""
    return u[0] + k * v[0], u[1] + k * v[1], u[2] + k * v[2]


@kernel
def measured(root: Root, h: Vector) -> tuple[Root, Vector, float]:
    """Potter's update for one reading h·x + N(0, 1): the new root, the gain, and the trace removed.

    With v = Sᵀh, u = S v and α = 1 / (1 + v·v), those are S − u vᵀ α / (1 + √α), α u and α u·u.
    """
    x, y, z = root
    v = moved(moved(moved((0.0, 0.0, 0.0), x, h[0]), y, h[1]), z, h[2])
    u = dot(x, v), dot(y, v), dot(z, v)
    alpha = 1 / (1 + dot(v, v))
    k = -alpha / (1 + math.sqrt(alpha))
    after = moved(x, v, k * u[0]), moved(y, v, k * u[1]), moved(z, v, k * u[2])
    return after, (alpha * u[0], alpha * u[1], alpha * u[2]), alpha * dot(u, u)


@kernel
def stable_posterior(prior: Symmetric, information: Symmetric) -> tuple[Symmetric, float]:
    """(P⁻¹ + J)⁻¹ and the trace removed, by a reading along each column of J's Cholesky factor."""
    root = root_of(prior)
    removed = 0.0
    for h in columns(cholesky(information)):
        root, _, part = measured(root, h)
        removed += part
    return squared(root), removed


@inlined
def _is_accurate(prior: Symmetric, information: Symmetric, determinant: float) -> bool:
    size = 1 + trace(prior) * max(information[0], information[3], information[5])
    return size * size * size < _MOST_CANCELLED * determinant


@inlined
def quick_posterior(prior: Symmetric, information: Symmetric) -> tuple[Symmetric, bool]:
    """(P⁻¹ + J)⁻¹ as (I + P J)⁻¹ P, so that both may be singular, and whether it is accurate."""
    px, py, pz = rows(prior)
    jx, jy, jz = rows(information)
    a = times(prior, jx)  # a, b and c are the columns of P J, and then of I + P J
    b = times(prior, jy)
    c = times(prior, jz)
    a = a[0] + 1, a[1], a[2]
    b = b[0], b[1] + 1, b[2]
    c = c[0], c[1], c[2] + 1
    x = cross(b, c)  # x, y and z are the rows of its adjugate
    y = cross(c, a)
    z = cross(a, b)
    determinant = dot(a, x)
    k = 1 / determinant
    covariance = (
        k * dot(x, px),
        k * dot(x, py),
        k * dot(x, pz),
        k * dot(y, py),
        k * dot(y, pz),
        k * dot(z, pz),
    )
    return covariance, _is_accurate(prior, information, determinant)


@inlined
def posterior_trace(prior: Symmetric, information: Symmetric) -> float:
    """trace (P⁻¹ + J)⁻¹. For J = s I it is Σ λ / (1 + s λ), a ratio of P's invariants."""
    if is_isotropic(information):
        xx, xy, xz, yy, yz, zz = prior
        s = information[0]
        minor = yy * zz - yz * yz
        minors = minor + xx * (yy + zz) - xy * xy - xz * xz
        determinant = xx * minor + xy * (2 * xz * yz - xy * zz) - xz * xz * yy
        bottom = 1 + s * (trace(prior) + s * (minors + s * determinant))
        remaining = (trace(prior) + s * (2 * minors + 3 * s * determinant)) / bottom
        accurate = _is_accurate(prior, information, bottom)
    else:
        covariance, accurate = quick_posterior(prior, information)
        remaining = trace(covariance)
    return remaining if accurate else trace(stable_posterior(prior, information)[0])
