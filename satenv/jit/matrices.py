"""3 × 3 algebra on tuples, which stay in registers.

A symmetric matrix is (xx, xy, xz, yy, yz, zz). A lower triangle is stored as its transpose.
"""

import math

from satenv.jit.arrays import F3
from satenv.jit.kernels import inlined

Vector = tuple[float, float, float]
Symmetric = tuple[float, float, float, float, float, float]
ZERO: Symmetric = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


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
        a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2],
        a[3] + k * b[3], a[4] + k * b[4], a[5] + k * b[5],
    )  # fmt: skip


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
    yx, zx = a[1] * scale, a[2] * scale
    rest = a[3] - yx * yx
    yy = math.sqrt(rest) if rest > floor else 0.0
    zy = (a[4] - zx * yx) / yy if yy > 0 else 0.0
    rest = a[5] - zx * zx - zy * zy
    return xx, yx, zx, yy, zy, math.sqrt(rest) if rest > floor else 0.0


@inlined
def posterior(prior: Symmetric, information: Symmetric) -> Symmetric:
    """(P⁻¹ + J)⁻¹, computed as (I + P J)⁻¹ P so that P and J may both be singular."""
    px, py, pz = rows(prior)
    jx, jy, jz = rows(information)
    a, b, c = times(prior, jx), times(prior, jy), times(prior, jz)
    a, b, c = (a[0] + 1, a[1], a[2]), (b[0], b[1] + 1, b[2]), (c[0], c[1], c[2] + 1)
    x, y, z = cross(b, c), cross(c, a), cross(a, b)  # rows of the adjugate of columns a, b, c
    k = 1 / dot(a, x)
    return (
        k * dot(x, px), k * dot(x, py), k * dot(x, pz),
        k * dot(y, py), k * dot(y, pz), k * dot(z, pz),
    )  # fmt: skip


@inlined
def posterior_trace(prior: Symmetric, information: Symmetric) -> float:
    """trace (P⁻¹ + J)⁻¹. For J = s I it is Σ λ / (1 + s λ), a ratio of P's invariants."""
    if not is_isotropic(information):
        return trace(posterior(prior, information))
    xx, xy, xz, yy, yz, zz = prior
    s, minor = information[0], yy * zz - yz * yz
    minors = minor + xx * (yy + zz) - xy * xy - xz * xz
    determinant = xx * minor + xy * (2 * xz * yz - xy * zz) - xz * xz * yy
    top = trace(prior) + s * (2 * minors + 3 * s * determinant)
    return top / (1 + s * (trace(prior) + s * (minors + s * determinant)))
