"""What a solver holds, and how it is stored."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..._base.numerics import SPINS, Array, Tree
from ..._results.result import Result
from ..._run.schema import run_from_tree, run_to_tree
from . import archive, cthyb
from .atom import Atom
from .containers import require_containers
from .inputs import INPUTS, Blocks, fingerprint, read_blocks
from .layout import Layout
from .meshes import MESH_KEYWORDS, Axis, MeshParameters
from .parameters import SolveParametersT
from .solution import Solution, basis_of

REAL_AXIS = ("Sigma_w", "G_w")
"""After a solve these are missing from the solver's attributes until they are first read."""
_FUNCTIONS = (*INPUTS, "Sigma_iw", "Sigma_w", "G_iw", "G_w", "G_tau", "G_l")
# An archive stores these public names, which never change.
_MESH_KEYWORDS = ("beta", *MESH_KEYWORDS, "iw_mesh")
_LOCAL_RESULTS = ("Sigma_Hartree", "Sigma_moments", "G_moments", "orbital_occupations", "rotation")


class SolverState:
    G0_iw: Any
    G0_w: Any
    Delta_iw: Any
    Delta_tau: Any
    Delta_w: Any
    Sigma_iw: Any
    G_iw: Any
    G_tau: Any
    G_l: Any

    def __init__(self, gf_struct: Any, delta_interface: bool, **meshes: Any) -> None:
        self._containers = require_containers()
        self._layout = Layout(gf_struct)
        self._meshes = MeshParameters(**meshes).checked()
        self._axes = self._meshes.axes()
        self.delta_interface = bool(delta_interface)
        for name in _FUNCTIONS:
            setattr(self, name, self._zeros(name) if self._exists(name) else None)

        self._o_tau: Any = None
        self.Sigma_Hartree: Blocks | None = None
        self.Sigma_moments: Blocks | None = None
        self.G_moments: Blocks | None = None
        self.orbital_occupations: Blocks | None = None
        self.rotation: dict[str, Array] | None = None
        self.result: Result | None = None
        self.last_solve_parameters: SolveParametersT | None = None
        self._levels: Array | None = None
        self._solution: Solution | None = None
        self._atom: Atom | None = None
        self._input: str | None = None
        self._fingerprints = self._take_fingerprints()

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

    def _keep(
        self, solution: Solution, levels: Array, parameters: SolveParametersT, o_tau: Array | None
    ) -> None:
        self._solution, self.result, self._levels = solution, solution.result, levels
        self.last_solve_parameters = parameters
        vars(self).pop("O_tau", None)
        self._o_tau = None if o_tau is None else self._containers.bosonic_gf(self.beta, o_tau)
        solution.result._guessed_spins = not solution.keeps_halves and self._layout.n_modes > 2
        if (operators := self._containers.operators) is not None:
            self._atom = Atom(operators, self._layout, levels, dict(parameters), solution)

    def __reduce_to_dict__(self) -> Tree:
        at_hand = [x for x in filter(self._exists, _FUNCTIONS) if x in vars(self)]
        return self._stored({name: self._read(name) for name in at_hand})

    def _stored(self, functions: dict[str, Blocks] | None) -> Tree:
        """Without functions it is small, and still gives the real axis."""
        parameters, o_tau = self.last_solve_parameters, getattr(self, "O_tau", None)
        state = {
            "format_version": archive.FORMAT_VERSION,
            "gf_struct": self.gf_struct,
            "delta_interface": self.delta_interface,
            "meshes": {name: getattr(self._meshes, name) for name in _MESH_KEYWORDS},
            "functions": functions or {},
            "is_bare": functions is None,
            "O_tau": None if o_tau is None else o_tau.data.ravel(),
            "fingerprints": self._fingerprints,
            "input": self._input,
            "levels": self._levels,
            "result": None if self.result is None else run_to_tree(self.result._run),
            "last_solve_parameters": parameters and cthyb.without_defaults(parameters),
            **{name: getattr(self, name) for name in _LOCAL_RESULTS},
        }
        return dict(archive.storable(state))

    @classmethod
    def __factory_from_dict__(cls, name: str, stored: Tree) -> Any:
        state = archive.plain(stored)
        archive.require_known_version(state, name)
        try:
            solver = cls(
                gf_struct=state["gf_struct"],
                delta_interface=state["delta_interface"],
                **state["meshes"],
            )
            for function in filter(solver._exists, _FUNCTIONS):
                if (
                    function in REAL_AXIS
                    and function not in state["functions"]
                    and "result" in state
                ):
                    delattr(solver, function)
                elif not state.get("is_bare"):
                    for block, data in solver._read(function).items():
                        data[...] = state["functions"][function][block]
            solver._fingerprints = state["fingerprints"]
            if "result" in state:
                solver._restore_results(state, name)
        except KeyError as error:
            raise ValueError(f"{name} is damaged: the entry {error} is missing") from None
        return solver

    def _restore_results(self, state: Tree, name: str) -> None:
        self._input = state["input"]
        for key in _LOCAL_RESULTS:
            order = SPINS if key == "rotation" else self._layout.sizes
            setattr(self, key, {block: state[key][block] for block in order})
        result = Result(run_from_tree(state["result"], name))
        solution = Solution(result, basis_of(state["rotation"], self._layout.n_modes))
        parameters = cthyb.with_defaults(state["last_solve_parameters"])
        self._keep(solution, state["levels"], parameters, state.get("O_tau"))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.__factory_from_dict__, ("a pickled solver", self.__reduce_to_dict__())
