"""Writes triqs_archive.h5. It needs TRIQS; the file in the repository comes from TRIQS 3.2."""

from pathlib import Path

from h5 import HDFArchive
from triqs.gf import BlockGf, Gf, MeshImFreq, MeshImTime, MeshReFreq, inverse

matsubara = MeshImFreq(20, "Fermion", 40)


def semicircle(mesh, centres, offset=0.0):
    """Δ = g / 4 for bands of half-width 1, with `offset` added to the frequency."""
    delta = Gf(mesh=mesh, target_shape=[len(centres)] * 2)
    for point in mesh:
        for a, centre in enumerate(centres):
            z = complex(point.value) + offset - centre
            delta[point][a, a] = 0.5 / (z + (z - 1) ** 0.5 * (z + 1) ** 0.5)
    return delta


def blocks(**functions):
    return BlockGf(name_list=list(functions), block_list=list(functions.values()), make_copies=True)


delta = semicircle(matsubara, [0.2])
g0 = delta.copy()
for point in matsubara:
    g0[point] = complex(point.value) + 0.7 - delta[point]
mixed = semicircle(matsubara, [0.2, -0.3])
mixed.data[:, 0, 1] = mixed.data[:, 1, 0] = 0.05

with HDFArchive(str(Path(__file__).with_name("triqs_archive.h5")), "w") as archive:
    archive["Delta_iw"] = blocks(up=delta, down=delta)
    archive["G0_iw"] = inverse(g0)
    archive["Delta_w"] = semicircle(MeshReFreq(-1.5, 1.5, 61), [0.2], 1e-14j)[0, 0]
    archive.create_group("more")
    archive["more"]["polarized"] = blocks(dn=semicircle(matsubara, [-0.3]), up=delta)
    archive["more"]["shells"] = blocks(t2g=semicircle(matsubara, [0.2, -0.3]), eg=mixed)
    archive["more"]["Delta_tau"] = Gf(mesh=MeshImTime(20, "Fermion", 5), target_shape=[1, 1])
