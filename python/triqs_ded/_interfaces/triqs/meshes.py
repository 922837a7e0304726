"""The meshes of a solver, and the checks that a container lies on them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.checks import integer, non_negative_number, positive_number, real_number
from ..._base.numerics import Array
from .containers import require_containers

MATSUBARA_MESHES = ("MeshImFreq", "MeshDLRImFreq")
MESH_KEYWORDS = ("n_iw", "n_tau", "n_l", "n_w", "w_min", "w_max", "idelta", "w_mesh")


def mesh_points(mesh: Any) -> Array:
    if type(mesh).__name__ == "MeshLegendre":
        return np.arange(sum(1 for _ in mesh))
    return np.array([complex(x) for x in (mesh.values() if hasattr(mesh, "values") else mesh)])


def describe(mesh: Any) -> str:
    kind = type(mesh).__name__
    if not kind.startswith("Mesh") or kind == "MeshProduct":
        return kind
    points = mesh_points(mesh)
    if "ReFreq" in kind:
        return f"{kind} with {len(points)} points from {points[0].real:g} to {points[-1].real:g}"
    origin = f" ({mesh.statistic}, beta = {mesh.beta:g})" if hasattr(mesh, "statistic") else ""
    return f"{kind}{origin} with {len(points)} points"


@dataclass(frozen=True, eq=False)
class Axis:
    mesh: Any

    @cached_property
    def points(self) -> Array:
        return mesh_points(self.mesh)

    def matches(self, mesh: Any) -> bool:
        if mesh is self.mesh:
            return True
        if type(mesh).__name__ != type(self.mesh).__name__:
            return False
        points, noise = mesh_points(mesh), 1e-12 * np.abs(self.points).max()
        return len(points) == len(self.points) and np.allclose(points, self.points, 1e-10, noise)


@dataclass(frozen=True, eq=False, kw_only=True)
class MeshParameters:
    beta: float
    n_iw: int
    n_tau: int
    n_l: int
    n_w: int
    w_min: float
    w_max: float
    idelta: float | None = None
    iw_mesh: Any = None
    w_mesh: Any = None

    def checked(self) -> "MeshParameters":
        beta = positive_number("beta", self.beta, allow_infinity=True)
        w_min, w_max = real_number("w_min", self.w_min), real_number("w_max", self.w_max)
        if not w_min < w_max:
            raise ValueError(f"w_min = {w_min:g} must lie below w_max = {w_max:g}")
        if self.iw_mesh is not None and not (
            type(self.iw_mesh).__name__ in MATSUBARA_MESHES
            and self.iw_mesh.statistic == "Fermion"
            and math.isclose(self.iw_mesh.beta, beta, rel_tol=1e-10)
        ):
            raise ValueError(
                f"iw_mesh is a {describe(self.iw_mesh)}; give a fermionic MeshImFreq or "
                f"MeshDLRImFreq with beta = {beta:g}"
            )
        if self.w_mesh is not None and not type(self.w_mesh).__name__.startswith("MeshReFreq"):
            raise ValueError(f"w_mesh is a {describe(self.w_mesh)}; give a real-frequency mesh")
        return MeshParameters(
            beta=beta,
            n_iw=integer("n_iw", self.n_iw, 4),
            n_tau=integer("n_tau", self.n_tau, 2),
            n_l=integer("n_l", self.n_l, 1),
            n_w=integer("n_w", self.n_w, 2),
            w_min=w_min,
            w_max=w_max,
            idelta=None if self.idelta is None else non_negative_number("idelta", self.idelta),
            iw_mesh=self.iw_mesh,
            w_mesh=self.w_mesh,
        )

    def axes(self) -> dict[str, Axis]:
        """By the suffix of the containers that lie on them. T = 0 has the real axis alone."""
        containers = require_containers()
        gf = containers.gf
        meshes = {"w": self.w_mesh}
        if self.w_mesh is None:
            meshes["w"] = gf.MeshReFreq(self.w_min, self.w_max, self.n_w)
        if self.beta < math.inf:
            meshes["iw"] = self.iw_mesh
            if self.iw_mesh is None:
                meshes["iw"] = gf.MeshImFreq(self.beta, "Fermion", self.n_iw)
            meshes["tau"] = gf.MeshImTime(self.beta, "Fermion", self.n_tau)
            meshes["l"] = containers.legendre_mesh(self.beta, self.n_l)
        return {suffix: Axis(mesh) for suffix, mesh in meshes.items()}
