"""The solver class for TRIQS scripts."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.numerics import Array, hermitian_part, single_threaded_blas
from ..._base.warnings import InputWarning, warn
from ..._ensemble.team import Team
from ..._results.result import Result
from ..._results.solve import solve
from ..._run.checkpoint import first_difference
from ..._run.schema import inputs_to_tree
from ..._run.search import KeptSizes, sizes_of
from . import cthyb
from .attributes import Attributes
from .containers import find_containers
from .impurity import Impurity, make_impurity
from .inputs import INPUTS, Blocks, choose_input, fingerprint, tabulate
from .operators import interaction_terms, level_matrix
from .outputs import Outputs
from .parameters import ConstrParametersT, SolveParametersT
from .solution import INFINITY, Solution
from .state import REAL_AXIS
from .unsupported import DropRules, make_drop_rules


def _is_set(name: str, value: Any) -> bool:
    return value is not None if name == "h_loc0" else bool(value)


def _solve_the_same(first: Result, second: Result) -> bool:
    """Also if one has been through a file."""
    options = first._run.options
    trees = [inputs_to_tree(each._run.problem, options) for each in (first, second)]
    return first_difference(trees[0], trees[1], "inputs") is None


class DEDSolver(Attributes):
    """An impurity solver with the interface of cthyb, and results on the real axis too.

    Parameters
    ----------
    beta
        The inverse temperature. With ``inf``, only the real-frequency containers exist.
    gf_struct
        Pairs of a block's name and size; any, if `h_int` is an Operator. Else the spins follow from
        "up", and "down" or "dn", in the names; or the first half of two blocks or of one is up.
    n_iw, n_tau, n_l
        The numbers of positive Matsubara frequencies, of times and of Legendre coefficients.
    delta_interface
        Whether the input must be a hybridization function, with ``solve(h_loc0=...)``.
    n_w, w_min, w_max
        The real-frequency mesh.
    idelta
        The distance of that mesh from the real axis. By default none, unless the bath is discrete.
    iw_mesh, w_mesh
        Meshes to use instead: a MeshImFreq or MeshDLRImFreq, and any real-frequency mesh.

    Attributes
    ----------
    G0_iw, G0_w, Delta_iw, Delta_tau, Delta_w
        Set one of them. `solve` reads the one that changed, and fills the others.
    Sigma_iw, Sigma_w, G_iw, G_w, G_tau, G_l
        The results, as BlockGf. The two on the real axis are computed when they are first read, in
        the process that reads them; or on all ranks, by ``solve(spectrum=True)``.
    Sigma_Hartree, Sigma_moments, G_moments, orbital_occupations
        Arrays by block name, as in cthyb.
    density_matrix, h_loc_diagonalization, h_loc
        As in cthyb, for TRIQS's `trace_rho_op`. They are computed on first use.
    O_tau
        ⟨A(τ) B(0)⟩, after ``solve(measure_O_tau=(A, B))``.
    result
        The `Result`, with the errors. Its orbitals are the columns of ``rotation[spin]``.
    """

    def __init__(
        self,
        beta: float,
        gf_struct: Any,
        n_iw: int = 1025,
        n_tau: int = 10001,
        n_l: int = 30,
        delta_interface: bool = False,
        *,
        n_w: int = 3001,
        w_min: float = -15.0,
        w_max: float = 15.0,
        idelta: float | None = None,
        iw_mesh: Any = None,
        w_mesh: Any = None,
    ) -> None:
        super().__init__(
            gf_struct,
            delta_interface,
            beta=beta,
            n_iw=n_iw,
            n_tau=n_tau,
            n_l=n_l,
            n_w=n_w,
            w_min=w_min,
            w_max=w_max,
            idelta=idelta,
            iw_mesh=iw_mesh,
            w_mesh=w_mesh,
        )
        self._noticed: set[str] = set()
        self._impurity: Impurity | None = None

    def solve(
        self,
        h_int: Any = None,
        *,
        h_loc0: Any = None,
        J: float = 0.0,
        drop_unsupported: bool = False,
        off_diag_threshold: float = 0.0,
        imag_threshold: float = 0.0,
        **options: Any,
    ) -> int:
        """Solves the impurity problem. Under MPI, every rank calls it and gets the result.

        Parameters
        ----------
        h_int
            Required. An Operator; a number U, which with `J` makes the Kanamori interaction; or
            a four-index array as `triqs_ded.solve` takes it.
        h_loc0
            The levels and the hopping, if the input is a hybridization function. An Operator, a
            matrix for each block in a list or dictionary, or one level for all orbitals.
        drop_unsupported
            Drop pairing and three-body terms, with a warning, instead of refusing them.
        off_diag_threshold, imag_threshold
            Off-diagonal one-body terms, and imaginary parts, below these are set to zero.
        options
            The keywords of `triqs_ded.solve`. Those of cthyb and hubbardI are accepted, and most
            have no effect. A `loc_n_min` or `loc_n_max` that excludes states is refused.

        Returns
        -------
        0, which is cthyb's status of success.
        """
        own = {
            "h_int": h_int,
            "h_loc0": h_loc0,
            "J": J,
            "drop_unsupported": drop_unsupported,
            "off_diag_threshold": off_diag_threshold,
            "imag_threshold": imag_threshold,
        }
        if isinstance(h_int, SolveParametersT):
            given = {name: x for name, x in own.items() if x is not h_int and _is_set(name, x)}
            return self.solve(**h_int | given | options)
        comm = options.pop("comm") if "comm" in options else self._containers.communicator()
        team = Team(comm)
        passed, idle = team.together(
            lambda: cthyb.sort_options(options, list(own), self._layout.n_modes)
        )
        parameters = cthyb.with_defaults(own | options)
        team.from_root(lambda: self._warn_of_unusable_options(parameters))
        inputs = team.together(self._read_inputs)
        with single_threaded_blas():
            rules = team.together(
                lambda: make_drop_rules(drop_unsupported, off_diag_threshold, imag_threshold)
            )
            source, impurity = team.from_root(lambda: self._pose(inputs, h_int, h_loc0, J, rules))
            team.from_root(lambda: self._notice(idle))
            last = team.from_root(lambda: self._sizes_for(passed.get("tolerance")))
            result = solve(impurity.problem, comm=comm, _last_sizes=last, **passed)
            solution = Solution(result, impurity.basis)
        functions = self._publish(impurity, solution, parameters, comm)
        self._fill({name: x for name, x in functions.items() if name != source}, inputs)
        self.rotation = impurity.rotation
        self._input, self._fingerprints = source, self._take_fingerprints()
        return self.solve_status

    @cached_property
    def Sigma_w(self) -> Any:
        return self._on_real_axis("Sigma_w", may_draw=True)

    @cached_property
    def G_w(self) -> Any:
        return self._on_real_axis("G_w", may_draw=True)

    def _on_real_axis(self, name: str, *, may_draw: bool) -> Any:
        """Without drawing, the careful poles stand in for a spectrum that is not there yet."""
        assert self._solution is not None
        solution = self._solution if may_draw else self._solution.without_drawing()
        outputs = Outputs(self._impurity or self._stored_impurity(solution), solution)
        with single_threaded_blas():
            values = outputs.on_real_axis(name, self._axes["w"].points.real, self._meshes.idelta)
        return self._container(name, self._layout.split(values))

    def extend(self, n_samples: int, **keywords: Any) -> None:
        """Adds rough samples to the last solve, as `Result.extend` does, and renews the results
        that follow from them. The inputs stay as they are. Under MPI, every rank calls it."""
        if self._solution is None:
            raise ValueError("there is no result to extend; call solve first")
        comm = keywords.pop("comm") if "comm" in keywords else self._containers.communicator()
        self._follow(self._solution.result.extend(n_samples, comm=comm, **keywords), comm)

    def __setattr__(self, name: str, value: Any) -> None:
        """`S.result = S.result.extend(n)` must not leave the containers behind."""
        old = getattr(self, "_solution", None) if name == "result" else None
        is_new = isinstance(value, Result) and old is not None and value is not old.result
        if is_new and old and _solve_the_same(value, old.result):
            self._follow(value, None)
        else:
            super().__setattr__(name, value)

    def _follow(self, result: Result, comm: Any) -> None:
        assert self._solution is not None
        impurity = self._impurity or self._stored_impurity(self._solution)
        solution = replace(self._solution, result=result)
        functions = self._publish(impurity, solution, self.solve_parameters, comm)
        self._fill({name: x for name, x in functions.items() if name not in INPUTS}, {})

    def _stored_impurity(self, solution: Solution) -> Impurity:
        """For a solver from an archive, which holds the fit of its input and not the table."""
        assert self.Sigma_Hartree is not None
        assert self._levels is not None
        problem, basis = solution.result._run.problem, solution.basis
        constant = basis @ hermitian_part(problem.hybridization(INFINITY)[0]) @ basis.T
        potential = self._layout.join(self.Sigma_Hartree) - solution.matrices("sigma_moments")[0]
        return Impurity(problem, basis, False, self._levels - constant, potential, None)

    def _sizes_for(self, tolerance: Any) -> KeptSizes | None:
        """A loop keeps its sizes while they suffice, since a jump would undo its convergence."""
        run = self._solution and self._solution.result._run
        return sizes_of(run) if run and run.options.tolerance == tolerance else None

    def _publish(
        self, impurity: Impurity, solution: Solution, parameters: SolveParametersT, comm: Any
    ) -> dict[str, Array]:
        """Keeps all that follows from a solution, but for the functions, which it returns."""
        team, outputs = Team(comm), Outputs(impurity, solution)
        with single_threaded_blas():
            functions, local = team.together(
                lambda: (
                    outputs.functions(self._axes, self._meshes.idelta),
                    outputs.local(by_sum_rule=parameters.measure_density_matrix),
                )
            )
            shared = solution.shared_by(comm, parameters.get("n_threads"))
            if parameters.measure_density_matrix or parameters.get("calc_dm"):
                shared.measure_density_matrix()
            reason = self._why_no_o_tau(parameters, solution)
            pair = None if reason else self._correlated_pair(parameters)
            o_tau = pair and shared.correlator(self._axes["tau"].points.real, *pair)
        if reason and not self._why_no_o_tau(parameters, None):
            team.from_root(lambda: warn(f"there is no O_tau: {reason}", InputWarning))
        team.from_root(lambda: self._warn_of_joined_blocks(solution, impurity, local["levels"]))
        for name in REAL_AXIS:
            vars(self).pop(name, None)
        self._keep(solution, local.pop("levels"), parameters, o_tau)
        for name, matrices in local.items():
            setattr(self, name, self._layout.split(matrices))
        self.Sigma_Hartree = self._layout.split(local["Sigma_moments"][0])
        self._impurity = impurity
        return functions

    def __repr__(self) -> str:
        state = "not solved" if self.result is None else "solved"
        return f"<DEDSolver: beta={self.beta:g}, gf_struct={self.gf_struct}, {state}>"

    def _pose(
        self, inputs: dict[str, Blocks], h_int: Any, h_loc0: Any, j: Any, rules: DropRules
    ) -> tuple[str, Impurity]:
        """The name of the input, and the problem that it poses."""
        terms = interaction_terms(h_int, j, self._layout)
        levels = level_matrix(0.0 if h_loc0 is None else h_loc0, self._layout, terms.scale)
        changed = {
            name: x for name, x in inputs.items() if fingerprint(x) != self._fingerprints[name]
        }
        source = choose_input(changed, self._input, h_loc0 is not None, self.delta_interface)
        source = source or ("Delta_iw" if "Delta_iw" in inputs else "Delta_w")
        table = tabulate(
            source, inputs[source], levels, self._layout, self._axis(source), self._meshes
        )
        return source, make_impurity(table, terms, self._layout, self.beta, rules)

    def _warn_of_unusable_options(self, parameters: SolveParametersT) -> None:
        """They leave Σ and G as they are, and so must not cost the solve."""
        cthyb.warn_of_unknown_partition(parameters)
        if reason := self._why_no_o_tau(parameters, None):
            warn(f"there will be no O_tau: {reason}", InputWarning)

    def _notice(self, idle: list[str]) -> None:
        if not self._noticed.issuperset(idle):
            self._noticed.update(idle)
            cthyb.warn_of_idle_options(idle)
            cthyb.warn_of_four_point_functions(idle)

    def _warn_of_joined_blocks(self, solution: Solution, impurity: Impurity, levels: Array) -> None:
        problem = impurity.problem
        y = np.maximum(problem.scale * np.geomspace(1e-2, 1, 5), problem.first_matsubara)
        sigma = solution.matrices("sigma", 1j * y) + impurity.potential
        for name, matrices in (("Sigma", sigma), ("h_loc0", levels)):
            between = np.abs(matrices - self._layout.join(self._layout.split(matrices))).max()
            if between > 1e-6 * np.abs(matrices).max():
                warn(
                    f"{name} has elements between the blocks of gf_struct, of size {between:.3g}, "
                    "which the containers cannot hold; merge those blocks",
                    InputWarning,
                )
                return


class SolverCore(DEDSolver):
    """`DEDSolver` with the constructor of cthyb's SolverCore: keywords or one ConstrParametersT."""

    _hdf5_format_ = "DEDSolverCore"

    def __init__(self, parameters: ConstrParametersT | None = None, /, **keywords: Any) -> None:
        if not isinstance(parameters, dict | None):
            raise TypeError("SolverCore takes keywords, as in SolverCore(beta=..., gf_struct=...)")
        super().__init__(**{"n_l": 50, **(parameters or {}), **keywords})

    def __dir__(self) -> Iterable[str]:
        # Scripts walk over the names with a G, and expect containers: cthyb's has no moments.
        return [name for name in super().__dir__() if name != "G_moments"]


if _containers := find_containers():
    _containers.h5_formats.register_class(DEDSolver)
    _containers.h5_formats.register_class(SolverCore)
