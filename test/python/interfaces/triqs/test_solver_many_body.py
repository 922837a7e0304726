"""The density matrix, O_tau and the mean order, against full diagonalization."""

import itertools

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.linalg import block_diag, expm

import triqs_ded as ded
from mode_reference import kanamori, with_spin
from mpi_helpers import run_on_ranks
from triqs_helpers import (
    FEW,
    TWO_ORBITALS,
    density_density,
    fill,
    needs_triqs,
    operator,
    points,
    positive,
    semicircle,
    set_weiss_field,
    small_solver,
)
from triqs_models import BETA, Model, random_hermitian, repulsion, through_archive, with_bath

KANAMORI = with_spin(kanamori(2, 1.5, 0.2))
NUMBER = operator((1.0, [("up", 0)], [("up", 0)]))
PAIR = operator((1.0, [("up", 0), ("down", 0)], [("down", 0), ("up", 0)]))


def with_spins(one_spin, n):
    """The first n levels of each spin are the impurity's."""
    size = len(one_spin)
    order = [*range(n), *range(size, size + n), *range(n, size), *range(size + n, 2 * size)]
    return np.kron(np.eye(2), one_spin)[order][:, order]


def one_bath_level(levels, couplings):
    return np.block([[levels, np.c_[couplings]], [np.conj([couplings]), np.array([[0.3]])]])


MODELS = {
    "complex": lambda: Model([("c", 2)], random_hermitian(4, 3), repulsion(2, {(0, 1): 1.5})),
    "a complex bath alone": lambda: Model(
        [("c", 2)], one_bath_level(np.diag([-0.5, -0.2]), [0.5, 0.4j]), repulsion(2, {(0, 1): 1.5})
    ),
    "rotated, down first": lambda: Model(
        TWO_ORBITALS[::-1],
        with_spins(one_bath_level(np.diag([-1.1, -0.8]), [0.5, 0.3]), 2)
        + np.diag([0.1, 0.1, 0, 0, 0, 0]),
        KANAMORI,
    ),
    "odd": lambda: Model(
        [("a", 1), ("b", 2)],
        with_bath(block_diag([[-0.4]], [[-0.9, 0.3], [0.3, -0.5]])),
        repulsion(3, {(0, 1): 1.5, (0, 2): 1.0, (1, 2): 0.7}),
    ),
    "two atoms": lambda: Model(
        TWO_ORBITALS,
        with_spins(block_diag([[-0.7]], [[-0.4, 0.6], [0.6, 0.3]]), 2),
        repulsion(4, {(0, 2): 1.5, (1, 3): 1.0}),
    ),
    "free": lambda: Model([("c", 4)], random_hermitian(5, 4), np.zeros((4,) * 4)),
}


class Case:
    def __init__(self, name):
        self.model = model = MODELS[name]()
        self.n = n = len(model.modes)
        self.c = [x.toarray() for x in model.dense.c]
        self.h = self.one_body(model.one_body) + sum(
            model.interaction[a, b, c, d] / 4 * self.product((a, b), (d, c))
            for a, b, c, d in np.argwhere(model.interaction)
        )
        self.rho = expm(-BETA * self.h)
        self.rho /= np.trace(self.rho)
        # Neither is Hermitian, and they commute with nothing.
        self.first = np.triu(random_hermitian(n, 7))
        self.second = random_hermitian(n, 8) + 0.3 * np.tri(n)
        pair = self.as_operator(self.first, 0.4), self.as_operator(self.second, -0.2)
        self.solver = model.solved(options={"measure_O_tau": pair}, n_tau=11)

    def product(self, creators, annihilators):
        factors = [self.c[a].T for a in creators] + [self.c[a] for a in annihilators]
        return np.linalg.multi_dot(factors)

    def one_body(self, matrix):
        return sum(x * self.product([a], [b]) for (a, b), x in np.ndenumerate(matrix))

    def as_operator(self, matrix, constant):
        m = self.model.modes
        terms = ((complex(x), [m[a]], [m[b]]) for (a, b), x in np.ndenumerate(matrix))
        return operator((constant, [], []), *terms)

    def monomials(self):
        """All that conserve the particle number: their means fix the density matrix."""
        for k in range(1, self.n + 1):
            yield from itertools.product(itertools.combinations(range(self.n), k), repeat=2)


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    return Case(request.param)


def test_the_density_matrix_in_the_order_of_gf_struct(case):
    layout = case.solver._layout
    found = case.solver._solution.density_matrix([layout.mode("", x) for x in case.model.modes])
    # The reference has the first mode in the highest bit, and the bath in the lowest.
    size = 2**case.n
    reduced = np.einsum("aibi->ab", case.rho.reshape((size, len(case.rho) // size) * 2))
    mirrored = [int(f"{state:0{case.n}b}"[::-1], 2) for state in range(size)]
    assert np.abs(found.toarray() - reduced[mirrored][:, mirrored]).max() < 1e-8


@needs_triqs
def test_trace_rho_op_gives_every_mean(case, tmp_path):
    from triqs.atom_diag import trace_rho_op

    m = case.model.modes
    for solver in (case.solver, through_archive(case.solver, tmp_path)):
        for left, right in case.monomials():
            term = operator((1.0, [m[a] for a in left], [m[a] for a in right]))
            found = trace_rho_op(solver.density_matrix, term, solver.h_loc_diagonalization)
            assert abs(found - np.trace(case.rho @ case.product(left, right))) < 1e-8


def test_o_tau(case, tmp_path):
    unit = np.eye(len(case.h))
    first, second = case.one_body(case.first) + 0.4 * unit, case.one_body(case.second) - 0.2 * unit
    exact = [
        np.trace(expm((tau - BETA) * case.h) @ first @ expm(-tau * case.h) @ second)
        for tau in points(case.solver.O_tau).real
    ] / np.trace(expm(-BETA * case.h))
    assert np.abs(case.solver.O_tau.data.ravel() - exact).max() < 1e-7
    assert case.solver.O_tau.mesh.statistic == "Boson"
    assert np.array_equal(through_archive(case.solver, tmp_path).O_tau.data, case.solver.O_tau.data)


def test_the_mean_order_follows_from_the_hybridization_energy(case):
    coupling = case.model.one_body.copy()
    coupling[: case.n, : case.n] = coupling[case.n :, case.n :] = 0
    energy = np.trace(case.rho @ case.one_body(coupling)).real
    assert case.solver.average_order == pytest.approx(-BETA * energy / 2, abs=1e-7)


@pytest.fixture(scope="module")
def sampled():
    solver = small_solver()
    set_weiss_field(solver, lambda z: semicircle(z) / 4 - 0.7)
    solver.solve(2.0, measure_density_matrix=True, measure_O_tau=(NUMBER, NUMBER), **FEW)
    return solver


def test_with_the_density_matrix_the_moments_obey_their_sum_rule(sampled):
    n = sampled._solution.density_matrix([0, 1]).diagonal()[2:].sum()
    moments = sampled.Sigma_moments["up"].ravel()
    assert moments == pytest.approx([2 * n, 4 * n * (1 - n)], abs=5e-8)


@needs_triqs
def test_the_energy_of_a_number_u(sampled):
    from triqs.atom_diag import trace_rho_op

    h_int = sampled.h_loc - sampled.h_loc0
    energy = trace_rho_op(sampled.density_matrix, h_int, sampled.h_loc_diagonalization)
    assert energy == pytest.approx(2 * sampled.result.double_occupancy, abs=1e-6)


@needs_triqs
@pytest.mark.parametrize("h_int", ["operator", "array"])
def test_the_multiplets_of_an_atom(h_int):
    pytest.importorskip("pandas", reason="needs pandas")
    from triqs_ded.multiplet_tools import multiplet_analysis

    model, solver = MODELS["rotated, down first"](), small_solver(gf_struct=TWO_ORBITALS)
    solver.solve(model.h_int() if h_int == "operator" else kanamori(2, 1.5, 0.2), h_loc0=-1.6)
    table = multiplet_analysis(solver.density_matrix, solver.h_loc_diagonalization, 2)
    pairs = table[table["N"] == 2].sort_values("energy")
    assert list(pairs["S2"]) == [2, 2, 2, 0, 0, 0]
    assert sorted(pairs["m_s"][:3]) == [-1, 0, 1]
    assert list(pairs["energy"]) == pytest.approx([0, 0, 0, 0.4, 0.4, 0.8], abs=1e-10)
    weights = np.exp(-BETA * table["energy"])
    assert list(table["prob"]) == pytest.approx(list(weights / weights.sum()), abs=1e-8)
    with pytest.raises(ValueError, match=r"name the orbital \('dn', 0\)"):
        multiplet_analysis(solver.density_matrix, solver.h_loc_diagonalization, 2, ["up", "dn"])


@needs_triqs
def test_the_partition_is_the_one_asked_for():
    solver, count = small_solver(), [(1.0, [(s, 0)], [(s, 0)]) for s in ("up", "down")]
    for options, sizes in (
        ({}, [1, 1, 1, 1]),
        ({"partition_method": "none"}, [4]),
        ({"partition_method": "quantum_numbers", "quantum_numbers": [operator(*count)]}, [1, 1, 2]),
    ):
        solver.solve(2.0, h_loc0=-0.7, **options)
        assert sorted(map(len, solver.density_matrix)) == sizes


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
def test_a_ligand_has_no_density_matrix_or_o_tau_but_the_solve_is_kept():
    solver, ligand = small_solver(gf_struct=TWO_ORBITALS), operator((1.0, [("up", 1)], [("up", 1)]))
    fill(solver.Delta_iw, lambda z: semicircle(z)[:, None, None] * np.eye(2) / 4)
    levels, hubbard = [np.array([[-0.7, 0.4], [0.4, 0.2]])] * 2, repulsion(4, {(0, 2): 2.0}) / 2
    options = {"measure_density_matrix": True, "measure_O_tau": (NUMBER, ligand), "n_sites": 2}
    with pytest.warns(ded.InputWarning, match="there is no .*folded into the bath"):
        found = ded.solve_generic(solver.Delta_iw, levels, hubbard, n_samples=16, **options)
    assert found.Sigma_HartreeFock[0][0, 0].real > 0.1
    assert not hasattr(found.Solver, "density_matrix")
    with pytest.raises(AttributeError, match="folded into the bath"):
        _ = found.Solver.O_tau
    with pytest.raises(ValueError, match="folded into the bath"):
        found.Solver._solution.density_matrix([0, 1, 2, 3])


@pytest.mark.parametrize(
    ("beta", "options", "message"),
    [
        (BETA, {"measure_O_tau": (NUMBER, PAIR)}, r"c_dag\(.*one-body operators only"),
        (BETA, {"measure_O_tau": NUMBER}, "a pair of Operators"),
        (np.inf, {"measure_O_tau": (NUMBER, NUMBER)}, "needs a finite beta"),
        (BETA, {"partition_method": "auto_partition"}, "did you mean 'autopartition'"),
        (BETA, {"partition_method": "quantum_numbers"}, "needs a list of quantum_numbers"),
    ],
)
def test_what_cannot_be_measured_warns_and_raises_when_read(beta, options, message, tmp_path):
    solver = small_solver(beta)
    with pytest.warns(ded.InputWarning, match=f"there will be no .*{message}"):
        solver.solve(2.0, h_loc0=-1.0, **options)
    assert through_archive(solver, tmp_path).result.density == pytest.approx(1)
    name = "O_tau" if "measure_O_tau" in options else "density_matrix"
    with pytest.raises(AttributeError, match=f"{message}|TRIQS, which is not installed"):
        getattr(solver, name)
    solver.solve(2.0, h_loc0=-1.0)
    assert solver.O_tau is None


def test_a_result_from_a_file_renews_the_containers_if_it_solves_the_same(sampled, tmp_path):
    solver = through_archive(sampled, tmp_path)
    sampled.result.save(tmp_path / "result.h5")
    solver.result = ded.load(tmp_path / "result.h5").extend(32)
    z, sigma = positive(solver.Sigma_iw)
    assert sigma.ravel() == pytest.approx(solver.result.sigma(z), abs=1e-12)
    solver.result = ded.solve(ded.DiscreteBath([], []), -1, 2, beta=solver.beta)
    assert np.array_equal(positive(solver.Sigma_iw)[1], sigma)


def test_keywords_override_a_set_of_parameters():
    solver = small_solver()
    solver.solve(2.0, h_loc0=-1.0, random_seed=1)
    solver.solve(solver.solve_parameters, h_loc0=-9.0, random_seed=2)
    assert solver.result.density == pytest.approx(2)


def test_spins_that_were_guessed_draw_a_warning_with_a_remedy():
    solver, spin = small_solver(gf_struct=[("ud_0", 4)]), np.diag([0.5, -0.5, 0.5, -0.5])
    levels = np.diag([-1.0, -1.0, -0.8, -0.8])
    levels[0, 3] = levels[3, 0] = levels[1, 2] = levels[2, 1] = 0.2
    pairs = {(0, 1): 2.0, (2, 3): 2.0, (0, 2): 0.4, (1, 3): 0.4, (0, 3): 1.0, (1, 2): 1.0}
    moment = operator(*((spin[a, a], [("ud_0", a)], [("ud_0", a)]) for a in range(4)))
    h_int = operator(*(density_density(u, *(("ud_0", a) for a in x)) for x, u in pairs.items()))
    solver.solve(h_int, h_loc0=[levels], measure_O_tau=(moment, moment))
    static = trapezoid(solver.O_tau.data.ravel().real, points(solver.O_tau).real)
    with pytest.warns(ded.InputWarning, match="need not be the physical spin"):
        assert solver.result.susceptibility(0, "spin") < static / 2
    basis = np.hstack([solver.rotation["up"], solver.rotation["down"]])
    assert solver.result.susceptibility(0, basis.T @ spin @ basis) == pytest.approx(static, 1e-4)


SCRIPT = """
import numpy as np
from mpi4py import MPI
from triqs_helpers import FEW, operator, semicircle, set_weiss_field, small_solver

solver, number = small_solver(), operator((1.0, [("up", 0)], [("up", 0)]))
set_weiss_field(solver, lambda z: semicircle(z) / 4 - 0.7)
solver.solve(2.0, measure_density_matrix=True, measure_O_tau=(number, number), **FEW)
if MPI.COMM_WORLD.rank == 1:
    np.savez("rank1", rho=solver._solution.density_matrix([0, 1]).toarray(), o=solver.O_tau.data)
"""


def test_ranks_share_the_measurements_and_one_may_read_them_alone(sampled, tmp_path):
    run_on_ranks(2, ["-c", SCRIPT], tmp_path)
    found = np.load(tmp_path / "rank1.npz")
    assert np.abs(found["rho"] - sampled._solution.density_matrix([0, 1])).max() < 1e-9
    assert np.abs(found["o"] - sampled.O_tau.data).max() < 1e-9
