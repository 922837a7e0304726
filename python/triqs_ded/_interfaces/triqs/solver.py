"""The solver class for TRIQS scripts."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.numerics import SPINS, Array, Tree, single_threaded_blas
from ..._base.warnings import InputWarning, warn
from ..._ensemble.team import Team
from ..._results.result import Result
from ..._results.solve import solve
from ..._run.schema import run_from_tree, run_to_tree
from . import archive, cthyb
from .containers import find_containers, require_containers
from .impurity import Impurity, make_impurity
from .inputs import INPUTS, Blocks, choose_input, fingerprint, read_blocks, tabulate
from .layout import Layout
from .meshes import MESH_KEYWORDS, Axis, MeshParameters
from .operators import interaction_terms, level_matrix, quadratic_operator
from .outputs import Outputs
from .unsupported import DropRules, make_drop_rules

_FUNCTIONS = (*INPUTS, "Sigma_iw", "Sigma_w", "G_iw", "G_w", "G_tau", "G_l")
# An archive stores these public names, which never change.
_MESH_KEYWORDS = ("beta", *MESH_KEYWORDS, "iw_mesh")
_LOCAL_RESULTS = ("Sigma_Hartree", "Sigma_moments", "G_moments", "orbital_occupations", "rotation")


class DEDSolver:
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
        The results, as BlockGf.
    Sigma_Hartree, Sigma_moments, G_moments, orbital_occupations
        Arrays by block name, as in cthyb.
    result
        The `Result`, with the errors. Its orbitals are the columns of ``rotation[spin]``.
    """

    G0_iw: Any
    G0_w: Any
    Delta_iw: Any
    Delta_tau: Any
    Delta_w: Any
    Sigma_iw: Any
    Sigma_w: Any
    G_iw: Any
    G_w: Any
    G_tau: Any
    G_l: Any

    # Scripts written for cthyb log these. There is no Markov chain and no expansion.
    average_sign = 1.0
    average_order = math.nan
    auto_corr_time = 0.0
    solve_status = 0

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
        self._containers = require_containers()
        self._layout = Layout(gf_struct)
        self._meshes = MeshParameters(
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
        ).checked()
        self._axes = self._meshes.axes()
        self.delta_interface = bool(delta_interface)
        for name in _FUNCTIONS:
            setattr(self, name, self._zeros(name) if self._exists(name) else None)

        self.Sigma_Hartree: Blocks | None = None
        self.Sigma_moments: Blocks | None = None
        self.G_moments: Blocks | None = None
        self.orbital_occupations: Blocks | None = None
        self.rotation: dict[str, Array] | None = None
        self.result: Result | None = None
        self.last_solve_parameters: dict[str, Any] | None = None
        self._levels: Array | None = None
        self._input: str | None = None
        self._fingerprints = self._take_fingerprints()
        self._noticed: set[str] = set()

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
            The keywords of `triqs_ded.solve`. Those of cthyb are accepted and have no effect,
            but a `loc_n_min` or `loc_n_max` that excludes states is refused.

        Returns
        -------
        0, which is cthyb's status of success.
        """
        comm = options.pop("comm") if "comm" in options else self._containers.communicator()
        team = Team(comm)
        own = {
            "h_int": h_int,
            "h_loc0": h_loc0,
            "J": J,
            "drop_unsupported": drop_unsupported,
            "off_diag_threshold": off_diag_threshold,
            "imag_threshold": imag_threshold,
        }
        passed, ignored = team.together(
            lambda: cthyb.sort_options(options, list(own), self._layout.n_modes)
        )
        inputs = team.together(self._read_inputs)
        with single_threaded_blas():
            rules = team.together(
                lambda: make_drop_rules(drop_unsupported, off_diag_threshold, imag_threshold)
            )
            source, impurity = team.from_root(lambda: self._pose(inputs, h_int, h_loc0, J, rules))
            team.from_root(lambda: self._notice(ignored))
            result = solve(impurity.problem, comm=comm, **passed)
            outputs = Outputs(impurity, result)
            functions, local = team.together(
                lambda: (outputs.functions(self._axes, self._meshes.idelta), outputs.local())
            )
        team.from_root(lambda: self._warn_of_joined_blocks(functions["Sigma_w"], local["levels"]))

        self._fill({name: x for name, x in functions.items() if name != source}, inputs)
        self._levels = local.pop("levels")
        for name, matrices in local.items():
            setattr(self, name, self._layout.split(matrices))
        self.Sigma_Hartree = self._layout.split(local["Sigma_moments"][0])
        self.rotation = impurity.rotation
        self.result = result
        self.last_solve_parameters = {k: x for k, x in (own | options).items() if x is not None}
        self._input, self._fingerprints = source, self._take_fingerprints()
        return self.solve_status

    @property
    def beta(self) -> float:
        return self._meshes.beta

    @property
    def gf_struct(self) -> list[tuple[str, int]]:
        return self._layout.gf_struct

    @property
    def n_iw(self) -> int:
        return self._meshes.n_iw

    @property
    def n_tau(self) -> int:
        return self._meshes.n_tau

    @property
    def n_l(self) -> int:
        return self._meshes.n_l

    @property
    def Delta_infty(self) -> list[Array] | None:
        """The levels and the hopping of the last solve, as a matrix for each block."""
        return None if self._levels is None else list(self._layout.split(self._levels).values())

    @property
    def h_loc0(self) -> Any:
        """The same as an Operator, where the containers have one."""
        operators = self._containers.operators
        if self._levels is None or operators is None:
            return self.Delta_infty
        return quadratic_operator(operators, self._layout.split(self._levels))

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name in ("G_iw_raw", "Sigma_iw_raw"):
                return getattr(self, name.removesuffix("_raw"))
            known = ": cthyb measures it, but DED does not" if name in cthyb.MISSING_RESULTS else ""
            raise AttributeError(f"DEDSolver has no attribute {name!r}{known}", name=name, obj=self)

    def __repr__(self) -> str:
        state = "not solved" if self.result is None else "solved"
        return f"<DEDSolver: beta={self.beta:g}, gf_struct={self.gf_struct}, {state}>"

    def _exists(self, name: str) -> bool:
        return name.rpartition("_")[2] in self._axes

    def _axis(self, name: str) -> Axis:
        return self._axes[name.rpartition("_")[2]]

    def _container(self, name: str, blocks: Blocks) -> Any:
        return self._containers.block_gf(self.beta, self._axis(name).mesh, blocks)

    def _zeros(self, name: str) -> Any:
        length = len(self._axis(name).points)
        return self._container(name, {b: np.zeros((length, n, n)) for b, n in self.gf_struct})

    def _read(self, name: str) -> Blocks:
        return read_blocks(name, getattr(self, name), self._layout, self._axis(name))

    def _read_inputs(self) -> dict[str, Blocks]:
        return {name: self._read(name) for name in INPUTS if self._exists(name)}

    def _take_fingerprints(self) -> dict[str, str]:
        return {name: fingerprint(blocks) for name, blocks in self._read_inputs().items()}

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

    def _notice(self, ignored: list[str]) -> None:
        if not self._noticed.issuperset(ignored):
            self._noticed.update(ignored)
            warn(
                f"these options of cthyb have no effect on DED: {', '.join(ignored)}. Its accuracy "
                "is set by n_sites and n_samples",
                InputWarning,
            )

    def _warn_of_joined_blocks(self, sigma: Array, levels: Array) -> None:
        for name, matrices in (("Sigma", sigma), ("h_loc0", levels)):
            between = np.abs(matrices - self._layout.join(self._layout.split(matrices))).max()
            if between > 1e-6 * np.abs(matrices).max():
                warn(
                    f"{name} has elements between the blocks of gf_struct, of size {between:.3g}, "
                    "which the containers cannot hold; merge those blocks",
                    InputWarning,
                )
                return

    def _fill(self, functions: dict[str, Array], inputs: dict[str, Blocks]) -> None:
        """As in cthyb, the inputs and G_iw change in place, and the rest are new objects."""
        in_place = dict(inputs)
        with suppress(TypeError, ValueError, KeyError):
            in_place["G_iw"] = self._read("G_iw")
        for name, matrices in functions.items():
            blocks = self._layout.split(matrices)
            fits = name in in_place and all(
                np.iscomplexobj(data) or not blocks[block].imag.any()
                for block, data in in_place[name].items()
            )
            if fits:
                for block, data in in_place[name].items():
                    data[...] = blocks[block] if np.iscomplexobj(data) else blocks[block].real
            else:
                setattr(self, name, self._container(name, blocks))

    def __reduce_to_dict__(self) -> Tree:
        state = {
            "format_version": archive.FORMAT_VERSION,
            "gf_struct": self.gf_struct,
            "delta_interface": self.delta_interface,
            "meshes": {name: getattr(self._meshes, name) for name in _MESH_KEYWORDS},
            "functions": {name: self._read(name) for name in _FUNCTIONS if self._exists(name)},
            "fingerprints": self._fingerprints,
            "input": self._input,
            "levels": self._levels,
            "result": None if self.result is None else run_to_tree(self.result._run),
            "last_solve_parameters": self.last_solve_parameters,
            **{name: getattr(self, name) for name in _LOCAL_RESULTS},
        }
        return dict(archive.storable(state))

    @classmethod
    def __factory_from_dict__(cls, name: str, stored: Tree) -> "DEDSolver":
        state = archive.plain(stored)
        archive.require_known_version(state, name)
        try:
            solver = cls(
                gf_struct=state["gf_struct"],
                delta_interface=state["delta_interface"],
                **state["meshes"],
            )
            for function in filter(solver._exists, _FUNCTIONS):
                for block, data in solver._read(function).items():
                    data[...] = state["functions"][function][block]
            solver._fingerprints = state["fingerprints"]
            if "result" in state:
                solver.result = Result(run_from_tree(state["result"], name))
                solver._input, solver._levels = state["input"], state["levels"]
                solver.last_solve_parameters = state["last_solve_parameters"]
                for key in _LOCAL_RESULTS:
                    order = SPINS if key == "rotation" else solver._layout.sizes
                    setattr(solver, key, {block: state[key][block] for block in order})
        except KeyError as error:
            raise ValueError(f"{name} is damaged: the entry {error} is missing") from None
        return solver

    def __reduce__(self) -> tuple[Any, ...]:
        return self.__factory_from_dict__, ("a pickled solver", self.__reduce_to_dict__())


if _containers := find_containers():
    _containers.h5_formats.register_class(DEDSolver)
