from collections.abc import Callable, Sequence
from typing import Any

from ._base.numerics import Array

instruction_set: str
max_product_sites: int
max_modes: int
max_flavors: int

class Parameters:
    def __init__(
        self,
        *,
        beta: float,
        energy_window: float,
        state_tolerance: float,
        probes: Sequence[tuple[complex, float]],
        lowest: float,
        band: float,
        max_poles: int,
        merge_step: float,
        keep_green: bool = False,
        singlet_only: bool = False,
        exhaustive: bool = False,
        drawn_states: float = 0,
        cut: float = 0,
        propagator_cut: float = 0,
        full_weight: float = 0.25,
        most_states: int = 13,
        search_cut: float = 0,
    ) -> None: ...
    def with_wider_window(self, factor: float) -> Parameters: ...

class Structure:
    def __init__(
        self,
        *,
        cluster: Sequence[int],
        interaction: Array,
        complex: bool,
        equal_channels: Sequence[Sequence[Sequence[int]]],
        permutations: Sequence[Sequence[int]],
        pairs: Sequence[tuple[int, int]],
    ) -> None: ...

class Request:
    def __init__(
        self,
        structure: Structure,
        *,
        density_matrix: bool,
        operators: Array,
        probes: Sequence[tuple[complex, float]],
        max_poles: int,
        merge_scale: float,
        merge_step: float,
    ) -> None: ...

class _Basis:
    def solve(
        self,
        one_body: Array,
        guess: Array,
        wanted_particles: Array,
        chance: Array,
        parameters: Parameters,
        n_threads: int,
        request: Request | None = None,
        watch: Callable[[], None] | None = None,
    ) -> dict[str, Any]: ...

class ProductBasis(_Basis):
    def __init__(self, structure: Structure, links: Sequence[tuple[int, int]]) -> None: ...
    @property
    def n_parities(self) -> int: ...
    def product_rate(self, one_body: Array, filling: Array, repeats: int) -> float: ...

class DeterminantBasis(_Basis):
    def __init__(self, structure: Structure) -> None: ...

def peak_rate(rounds: int) -> float: ...
