"""A bulk grid: its four tables, checked once and never changed."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from placement.bulk.checks import check_supply, check_tables, grid_doubts
from placement.bulk.system import System, system_of
from placement.case.grid_tables import GRID_TABLES
from placement.case.spelling import match_whole_ends
from placement.case.tables import Findings, read_table
from placement.errors import InputError


class BulkGrid:
    """Generators, transmission lines, demands and the shape of the load, as DataFrames.

    Without a `shape` the load is always at its peak. Bad input raises `InputError`, which lists
    every problem. The properties return copies; use `replace` to get a changed grid.
    """

    def __init__(
        self,
        generators: pd.DataFrame,
        lines: pd.DataFrame | None,
        demands: pd.DataFrame,
        shape: pd.DataFrame | None = None,
        *,
        name: str = "grid",
        _read_warnings: Iterable[str] = (),
    ) -> None:
        findings = Findings()
        given = zip(GRID_TABLES, (generators, lines, demands, shape), strict=True)
        self._name, self._read_warnings = name, tuple(_read_warnings)
        self._tables = tables = {key: read_table(key, raw, findings) for key, raw in given}
        frames = {key: table.frame for key, table in tables.items()}
        match_whole_ends(frames["lines"], [frames["generators"], frames["demands"]])
        check_tables(tables, findings.problems)
        if shape is not None and frames["shape"].empty:
            findings.problems.append(
                f"{tables['shape'].file}: there are no hours; add them, or leave the table out"
            )
        if not findings.problems:
            self._system = system_of(frames)
            check_supply(tables, self._system, findings.problems)
        if findings.problems:
            raise InputError([*findings.problems, *findings.unread])
        doubts = grid_doubts(tables, self._system)
        self._cautions = (*self._read_warnings, *findings.warnings, *findings.doubts, *doubts)

    @property
    def name(self) -> str:
        """What reports call the grid."""
        return self._name

    @property
    def generators(self) -> pd.DataFrame:
        """The generators."""
        return self._tables["generators"].frame.copy()

    @property
    def lines(self) -> pd.DataFrame:
        """The lines and transformers."""
        return self._tables["lines"].frame.copy()

    @property
    def demands(self) -> pd.DataFrame:
        """Each bus's peak load, and its place in the order of shedding."""
        return self._tables["demands"].frame.copy()

    @property
    def shape(self) -> pd.DataFrame | None:
        """The load in each hour as a share of the peak, or None."""
        frame = self._tables["shape"].frame
        return frame.copy() if len(frame) else None

    @property
    def cautions(self) -> tuple[str, ...]:
        """Doubts about the data, each with its place and remedy."""
        return self._cautions

    def replace(self, **parts: object) -> BulkGrid:
        """A new grid with some arguments of `BulkGrid` replaced, such as `lines=frame`."""
        kept = {key: t.as_input() if len(t.frame) else None for key, t in self._tables.items()}
        given = kept | {"name": self._name, "_read_warnings": self._read_warnings} | parts
        return BulkGrid(**given)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(t.frame)} {n}" for n, t in self._tables.items() if n != "shape")
        return f"<BulkGrid {self._name!r}: {sizes}>"


def system_in(grid: object) -> System:
    """The arrays of a public function's `grid` argument, if it is a grid."""
    if not isinstance(grid, BulkGrid):
        raise InputError(f"grid: a {type(grid).__name__} was given; pass placement.load_grid(...)")
    return grid._system
