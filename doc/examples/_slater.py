"""The Coulomb interaction of a d shell, in cubic harmonics."""

import numpy as np
from scipy.special import eval_legendre

ORBITALS = ("xy", "yz", "xz", "z²", "x²−y²")


def slater_tensor(u: float, j: float) -> np.ndarray:
    """U[a, b, c, d] for F⁰ = u and (F² + F⁴) / 14 = j, with the atomic ratio F⁴ / F² = 0.63."""
    f2 = 14 * j / 1.63
    # This grid on the sphere integrates the products of harmonics exactly.
    cosines, weights = np.polynomial.legendre.leggauss(5)
    z, angle = (x.ravel() for x in np.meshgrid(cosines, 2 * np.pi * np.arange(9) / 9))
    x, y = np.sqrt(1 - z * z) * [np.cos(angle), np.sin(angle)]
    harmonics = np.array([x * y, y * z, x * z, 3 * z * z - 1, x * x - y * y])
    harmonics *= np.sqrt(np.tile(weights, 9))
    harmonics /= np.linalg.norm(harmonics, axis=1, keepdims=True)
    between = np.outer(x, x) + np.outer(y, y) + np.outer(z, z)
    kernel = u + f2 * (eval_legendre(2, between) + 0.63 * eval_legendre(4, between))
    pairs = harmonics[:, None] * harmonics
    return np.einsum("acr,rs,bds->abcd", pairs, kernel, pairs, optimize=True)
