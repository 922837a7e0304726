"""The further attributes that scripts read from the solvers of cthyb and hubbardI."""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any, Generic, TypeVar

from ..._base.numerics import Array
from . import cthyb
from .atom import Atom
from .inputs import Blocks
from .operators import OneBodyOperator, correlated_pair, quadratic_operator
from .parameters import ConstrParametersT, SolveParametersT
from .solution import Solution
from .state import SolverState

T = TypeVar("T")

_HIGHEST_ORDER = 1000
"""Of cthyb's histograms."""


class UnavailableError(ValueError, AttributeError):
    """A result that this solve cannot give. `hasattr` takes it for a missing attribute."""


class _derived(Generic[T]):
    """A property that a script may overwrite, as it can with a plain attribute."""

    def __init__(self, getter: Callable[[Any], T]) -> None:
        self._getter, self.__doc__ = getter, getter.__doc__

    def __get__(self, solver: Any, owner: Any = None) -> T:
        return self if solver is None else self._getter(solver)  # type: ignore[return-value]


def _alias(name: str) -> _derived[Any]:
    return _derived(lambda solver: getattr(solver, name))


def _of_meshes(name: str) -> _derived[Any]:
    return _derived(lambda solver: getattr(solver._meshes, name))


def _unmeasured(name: str, keyword: str, reason: str) -> _derived[None]:
    """None, as in cthyb, unless the last solve asked for it."""

    def refuse(solver: "Attributes") -> None:
        if solver._asked(keyword):
            raise AttributeError(f"there is no {name}: {reason}")

    return _derived(refuse)


class Attributes(SolverState):
    # There is no Markov chain.
    average_sign = 1.0
    auto_corr_time = 0.0
    auto_corr_time_converged = True
    last_configuration = None
    solve_status = 0
    hybridisation_is_complex = True
    local_hamiltonian_is_complex = True

    G_iw_raw = _alias("G_iw")
    Sigma_iw_raw = _alias("Sigma_iw")
    G_tau_accum = _alias("G_tau")
    last_constr_parameters = _alias("constr_parameters")
    F_tau = _unmeasured("F_tau", "measure_F_tau", "DED needs no such estimator; read Sigma_iw")

    # The names of hubbardI.
    ad = _alias("h_loc_diagonalization")
    dm = _alias("density_matrix")
    n_w = _of_meshes("n_w")
    w_min = _of_meshes("w_min")
    w_max = _of_meshes("w_max")
    idelta = _of_meshes("idelta")

    def _asked(self, keyword: str) -> bool:
        return bool(self.solve_parameters.get(keyword))

    @_derived
    def constr_parameters(self) -> ConstrParametersT:
        names = ("beta", "gf_struct", "n_iw", "n_tau", "n_l", "delta_interface")
        return ConstrParametersT({name: getattr(self, name) for name in names})

    @_derived
    def solve_parameters(self) -> SolveParametersT:
        return self.last_solve_parameters or cthyb.with_defaults({})

    @_derived
    def fops(self) -> list[tuple[str, int]]:
        return self._layout.given_modes

    @_derived
    def eal(self) -> Blocks | None:
        """The levels and the hopping of the last solve, by block name."""
        return None if self._levels is None else self._layout.split(self._levels)

    @_derived
    def Delta_infty(self) -> list[Array] | None:
        """The same as a list."""
        return None if self._levels is None else list(self._layout.split(self._levels).values())

    @_derived
    def h_loc0(self) -> Any:
        """The same as an Operator, where the containers have one."""
        operators = self._containers.operators
        if self._levels is None or operators is None:
            return self.Delta_infty
        return quadratic_operator(operators, self._levels, self._layout)

    def _of_atom(self, name: str, getter: Callable[[Atom], Any]) -> Any:
        if self._containers.operators is None:
            raise AttributeError(
                f"{name} is an object of TRIQS, which is not installed; result.atomic_states() and "
                "result.interaction_energy need none"
            )
        try:
            return None if self._atom is None else getter(self._atom)
        except ValueError as error:
            raise UnavailableError(f"there is no {name}: {error}") from None

    def _correlated_pair(
        self, parameters: SolveParametersT
    ) -> tuple[OneBodyOperator, OneBodyOperator] | None:
        return correlated_pair(parameters.get("measure_O_tau"), self._layout, self.beta)

    def _why_no_o_tau(self, parameters: SolveParametersT, solution: Solution | None) -> str | None:
        """Only a solution tells which orbitals were folded into the bath."""
        try:
            for operator in self._correlated_pair(parameters) or ():
                if solution is not None:
                    solution.require_unfolded(operator)
        except (TypeError, ValueError) as error:
            return str(error)
        return None

    @_derived
    def O_tau(self) -> Any:
        """⟨A(τ) B(0)⟩, after ``solve(measure_O_tau=(A, B))``."""
        if self._o_tau is None and (
            reason := self._why_no_o_tau(self.solve_parameters, self._solution)
        ):
            raise UnavailableError(f"there is no O_tau: {reason}")
        return self._o_tau

    @_derived
    def h_loc(self) -> Any:
        """h_int + h_loc0, as an Operator."""
        return self._of_atom("h_loc", lambda atom: atom.hamiltonian)

    @_derived
    def h_loc_diagonalization(self) -> Any:
        """The AtomDiag of `h_loc`."""
        return self._of_atom("h_loc_diagonalization", lambda atom: atom.diagonalization)

    @_derived
    def density_matrix(self) -> Any:
        """A matrix for each subspace of `h_loc_diagonalization`, in its eigenstates."""
        return self._of_atom("density_matrix", lambda atom: atom.density_matrix)

    @_derived
    def average_order(self) -> float:
        """The mean order that an expansion in Δ would have: −β ⟨H_hyb⟩ / 2."""
        return math.nan if self._solution is None else self._solution.average_order

    @_derived
    def asymmetry_G_tau(self) -> Any:
        """Zero: G(τ) is Hermitian by construction."""
        return self._zeros("G_tau") if self._exists("G_tau") else None

    @_derived
    def perturbation_order_total(self) -> Any:
        """An empty histogram, if `measure_pert_order` asked for one."""
        if self._containers.operators is None or not self._asked("measure_pert_order"):
            return None
        return import_module("triqs.stat").Histogram(0, _HIGHEST_ORDER)

    @_derived
    def perturbation_order(self) -> dict[str, Any] | None:
        if self.perturbation_order_total is None:
            return None
        return dict.fromkeys(self._layout.sizes, self.perturbation_order_total)

    @_derived
    def performance_analysis(self) -> dict[str, Any]:
        return {}


for _name in cthyb.FOUR_POINT:
    setattr(Attributes, _name, _unmeasured(_name, f"measure_{_name}", cthyb.NO_FOUR_POINT))
