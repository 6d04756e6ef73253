"""Checks, tables and claims that read well in a notebook and in a terminal."""

import csv
import os
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

FIGURES_VARIABLE = "PRIORCOND_FIGURES"
CLAIMS_KEY = "priorcond_claims"


def output_path(filename: str) -> Path | None:
    """Say where to save a figure or a table.

    Parameters
    ----------
    filename : str
        The name of the file.

    Returns
    -------
    Path or None
        Its place in the folder that ``PRIORCOND_FIGURES`` names, or None if that is not set.

    Examples
    --------
    >>> import priorcond as pc
    >>> path = pc.report.output_path("table.csv")
    """
    folder = os.environ.get(FIGURES_VARIABLE)
    if not folder:
        return None
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder) / filename


def check(statement: str, left: Any, right: Any, tolerance: float = 1e-8) -> None:
    """Print a statement if its two sides agree, and raise ``AssertionError`` if they do not.

    Parameters
    ----------
    statement : str
        What is claimed.
    left, right : float or array
        Its two sides.
    tolerance : float
        Relative to the norm of ``right``, or absolute if that is zero.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.report.check("3² + 4² = 5²", 3**2 + 4**2, 5**2)
    ✓ 3² + 4² = 5²
    """
    gap = np.linalg.norm(np.subtract(left, right)) / (np.linalg.norm(right) or 1)
    if not gap <= tolerance:
        raise AssertionError(f"Not true: {statement}. The two sides differ by {gap:.1e}.")
    print(f"✓ {statement}")


@contextmanager
def printed_warnings() -> Iterator[None]:
    """Print the warnings of a block as plain text, without the paths of this machine.

    Returns
    -------
    context manager
        The warnings are printed when it ends.

    Examples
    --------
    >>> import priorcond as pc
    >>> import warnings
    >>> with pc.report.printed_warnings():
    ...     warnings.warn("Mind the gap.")
    UserWarning: Mind the gap.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for warning in caught:
        print(textwrap.fill(f"{warning.category.__name__}: {warning.message}", 90))


class Table:
    """Rows under a header, shown as Markdown in a notebook and as text in a terminal.

    Parameters
    ----------
    header : sequence of str
        The names of the columns.
    rows : iterable of sequences
        The first rows.
    spec : str
        The format of floats. Rounding lets stored outputs survive another BLAS.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.report.Table(["k", "error"], [[1, 1 / 3]])
    k  error
    -  -----
    1  0.333
    """

    def __init__(
        self, header: Sequence[str], rows: Iterable[Sequence[object]] = (), spec: str = ".3g"
    ) -> None:
        self.header, self._spec = list(header), spec
        self.rows: list[list[str]] = []
        for row in rows:
            self.append(row)

    def append(self, row: Sequence[object]) -> None:
        """Add one row.

        Parameters
        ----------
        row : sequence
            One entry for each column.

        Examples
        --------
        >>> import priorcond as pc
        >>> pc.report.Table(["k", "error"]).append([1, 0.5])
        """
        if len(row) != len(self.header):
            raise ValueError(f"row has {len(row)} entries, but the header has {len(self.header)}.")
        self.rows.append([format(v, self._spec) if isinstance(v, float) else str(v) for v in row])

    def save(self, name: str) -> "Table":
        """Write the table beside the figures, if ``PRIORCOND_FIGURES`` names a folder.

        Parameters
        ----------
        name : str
            The name of the file, without ".csv".

        Returns
        -------
        Table
            The same table, for display.

        Examples
        --------
        >>> import priorcond as pc
        >>> table = pc.report.Table(["k"], [[1]]).save("steps")
        """
        if path := output_path(f"{name}.csv"):
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows([self.header, *self.rows])
        return self

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        lines = [self.header, ["-" * width for width in widths], *self.rows]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def _repr_markdown_(self) -> str:
        lines = [self.header, [":--"] * len(self.header), *self.rows]
        return "\n".join(f"| {' | '.join(v.replace('|', '&#124;') for v in x)} |" for x in lines)


class Claims(Table):
    """A table of the paper's claims beside our values. ``priorcond reproduce`` prints them.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.report.Claims().header
    ['claim', 'paper', 'here', 'verdict']
    """

    def __init__(self) -> None:
        super().__init__(["claim", "paper", "here", "verdict"])

    def add(self, claim: str, paper: object, here: object, holds: object, using: str = "") -> None:
        """Record a claim.

        Parameters
        ----------
        claim : str
            What the paper says.
        paper, here
            Its value there, and the one computed here.
        holds : bool
            Whether they agree.
        using : {"", "fitted", "chosen"}
            The kind of parameter that the agreement rests on, if any.

        Examples
        --------
        >>> import priorcond as pc
        >>> claims = pc.report.Claims()
        >>> claims.add("Steps", 6, 6, holds=True, using="chosen")
        >>> claims.rows
        [['Steps', '6', '6', 'reproduced with a chosen parameter']]
        """
        if using not in ("", "fitted", "chosen"):
            raise ValueError(f"using must be 'fitted', 'chosen' or empty, not {using!r}.")
        verdict = f"reproduced with a {using} parameter" if using else "reproduced"
        self.append([claim, paper, here, verdict if holds else "not reproduced"])

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, Any]]:
        return {"text/markdown": self._repr_markdown_()}, {CLAIMS_KEY: self.rows}
