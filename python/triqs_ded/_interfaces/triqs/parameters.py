"""Sets of parameters, which cthyb 3 gives as dictionaries and cthyb 4 as objects."""

from typing import Any

from ..._base.numerics import Tree
from .archive import storable


class Parameters(dict[str, Any]):
    """A dictionary whose entries are attributes too. An archive holds it as a plain one."""

    _hdf5_format_ = "Dict"

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"there is no parameter {name!r}")
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __reduce_to_dict__(self) -> Tree:
        return dict(storable(self))


class ConstrParametersT(Parameters):
    """The keywords of the constructor, as the one argument of `SolverCore`."""


class SolveParametersT(Parameters):
    """The keywords of `solve`, as its one argument."""
