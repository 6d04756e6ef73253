"""A caller's data: their shape, their gaps, and the rows that hold no information."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import inputs
from .._floats import Array, Mask
from .._products import Operator


@dataclass(frozen=True)
class Data:
    """One vector as it was given or, with ``in_columns``, one in each column of a matrix."""

    given: Any
    name: str = "b"
    several: str = "Pass one column at a time."  # the advice for a matrix in place of a vector
    in_columns: bool = False

    def check_unit(self, noise_std: Any, noise_cov: Any) -> None:
        """Refuse noise in another Astropy unit."""
        own = inputs.unit_of(self.given)
        for name, noise, power in [("noise_std", noise_std, 1), ("noise_cov", noise_cov, 2)]:
            unit = inputs.unit_of(noise)
            if own is not None and unit is not None and unit != own**power:
                raise ValueError(
                    f"{self.name} has the unit '{own}', but {name} has '{unit}'. Units are not "
                    f"converted, so pass {self.name}.value and {name}.to('{own**power}').value."
                )

    def rows(self, m: int) -> Array:
        """Return the data as a batch, in which NaN stands for a gap."""
        if not self.in_columns:
            options: dict[str, Any] = {"finite": False, "several": self.several}
            return inputs.vector(self.given, self.name, m, "row of A", **options)[None]
        values = inputs.real_array(self.given, self.name, finite=False)
        if inputs.is_flat(values.shape) and values.size == m:
            values = values.reshape(-1, 1)
        if values.ndim != 2 or len(values) != m or values.size == 0:
            raise ValueError(
                f"{self.name} has shape {values.shape}, but needs {m} rows, like A, "
                "and one column for each right-hand side."
            )
        return values.T

    def without_gaps(self, rows: Array, used: Mask) -> Array:
        """Put zeros for the data that are left out, and refuse any other gap."""
        rows, name = rows if used.all() else np.where(used, rows, 0), self.name
        if inputs.is_finite(rows):
            return rows
        is_masked = inputs.has_mask(self.given)
        fault = "masked entries" if is_masked else "non-finite values (NaN or inf)"
        if len(rows) > 1:
            column, row = np.argwhere(~np.isfinite(rows))[0]
            some_rows_are_whole = np.isfinite(rows[:, used]).all(axis=0).any()
            by_rows = (
                " Or leave each row with a gap out of all columns: with σ for the level, use "
                f"noise_std=np.where(np.isfinite(np.ma.filled({name}, np.nan)).all(axis=1), σ, "
                "np.inf)."
            )
            raise ValueError(
                f"{name} has {fault}, the first in row {row} of column {column}. Columns share "
                "their noise, so take out those with gaps. One that has some data can be solved by "
                f"itself.{by_rows if some_rows_are_whole else ''}"
            )
        raise ValueError(
            f"{name} has {fault}. To leave those data out, give them noise_std=inf (or inf on "
            "the diagonal of noise_cov), and the others their true level. If that is unknown, pass "
            "relative_noise=np.where(ok, 1, np.inf) to pc.posterior or pc.calibrate, where ok "
            "marks the good data."
        )


def empty_rows(A: Operator, rows: Array) -> Mask:
    """Find the rows in which A and all the data are exactly zero, as with a mask in A.

    Data that are zero throughout only stand in for later ones, so they mark no row as empty.
    """
    is_zero: Any = (rows == 0).all(axis=0) & rows.any()
    return is_zero & (A.random_product() == 0) if is_zero.any() else is_zero
