"""The files that a command writes."""

import os
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from ..._base.files import require_writable
from ..._results.result import Result
from ..._run.storage import rescued, save_or_rescue
from .errors import CommandError
from .interrupts import deferring_interrupts
from .result_tables import write_matsubara_table, write_real_axis_table

FORMATS = {
    "h5": (".h5",),
    "table": ("_real.dat", "_matsubara.dat"),
    "png": (".png",),
    "pdf": (".pdf",),
    "svg": (".svg",),
}
MOST_ROWS = 20_001


def _same_file(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()


def require_free(path: Path, flag: str, inputs: Iterable[str | None]) -> None:
    """Refuses a path that cannot be written, or that is one of the inputs."""
    if any(_same_file(path, Path(source)) for source in inputs if source is not None):
        raise CommandError(f"{path} is the input, and would be overwritten; give another {flag}")
    try:
        require_writable(path)
    except OSError as error:
        raise CommandError(f"{flag}: {error}") from error
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise CommandError(f"{path} is read-only or not a regular file; give another {flag}")


class OutputFiles:
    def __init__(self, args: Namespace, default_prefix: str | None) -> None:
        self._args = args
        prefix = default_prefix if args.output is None else args.output
        self._paths: dict[str, Path] = {}
        self.prefix = prefix
        if prefix is None:
            return
        if os.path.basename(prefix) in ("", ".", ".."):
            example = os.path.join(prefix, "run")
            raise CommandError(f"--output needs the start of a file name, such as {example}")
        stem, suffix = os.path.splitext(prefix)
        if suffix in (".h5", ".dat", ".png", ".pdf", ".svg"):
            prefix = self.prefix = stem
        for name in args.formats:
            self._paths |= {ending: Path(prefix + ending) for ending in FORMATS.get(name, ())}

    def check(self, *inputs: str | None) -> None:
        for path in self._paths.values():
            require_free(path, "--output", inputs)

    @property
    def result_path(self) -> Path | None:
        return self._paths.get(".h5")

    @property
    def has_real_axis(self) -> bool:
        return any(ending not in (".h5", "_matsubara.dat") for ending in self._paths)

    def save(self, result: Result) -> None:
        """The file from which all others can be made again."""
        if self.result_path is not None:
            with deferring_interrupts():
                save_or_rescue(result._run, self.result_path)

    def write_views(self, result: Result, *, is_stored: bool) -> list[Path]:
        """The tables and plots. Returns all paths."""
        args = self._args
        widths = {"broadening": args.broadening, "eta": args.eta}
        try:
            for ending, path in self._paths.items():
                if ending == "_real.dat":
                    write_real_axis_table(result, path, args.n_w, args.w_max, widths)
                elif ending == "_matsubara.dat":
                    write_matsubara_table(result, path, args.n_iw)
                elif ending != ".h5":
                    result.plot(path, **widths)
        except OSError as error:
            if is_stored or self.result_path is not None:
                raise
            raise rescued(result._run, f"{self.prefix}.h5", error) from None
        return list(self._paths.values())
