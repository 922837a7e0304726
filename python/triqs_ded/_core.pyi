from collections.abc import Sequence
from typing import Any

from ._base.numerics import Array

instruction_set: str
max_sites: int
max_orbitals: int

class Parameters:
    def __init__(
        self,
        *,
        beta: float,
        energy_window: float,
        state_tolerance: float,
        probes: Sequence[tuple[complex, float]],
        max_poles: int,
        merge_scale: float,
        merge_step: float,
        keep_green: bool = False,
        singlet_only: bool = False,
        exhaustive: bool = False,
    ) -> None: ...

class HilbertSpace:
    def __init__(
        self, n_sites: int, links: Sequence[tuple[int, int]], interaction: Array, equal_spins: bool
    ) -> None: ...
    @property
    def n_parities(self) -> int: ...
    @property
    def orbital_groups(self) -> list[list[int]]: ...
    def solve(
        self,
        one_body: Array,
        guess: Array,
        wanted_particles: Array,
        parameters: Parameters,
        n_threads: int,
    ) -> dict[str, Any]: ...
    def sector_energies(
        self, one_body: Array, particles: tuple[int, int], parity: int, window: float
    ) -> list[float]: ...
    def product_rate(self, one_body: Array, particles: tuple[int, int], repeats: int) -> float: ...

def peak_rate(rounds: int) -> float: ...
