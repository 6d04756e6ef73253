"""Plots for any result. Each returns its figure, and most can draw into a given ``ax``.

``results`` is one result, or a mapping from labels to results. The colours are Okabe and Ito's,
and every series also has its own marker or dashes.
"""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from . import diagnostics
from ._checks import inputs
from ._floats import Array
from .report import output_path
from .solvers import Result

COLORS = "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
RED, BLUE, GREEN, PINK, ORANGE, SKY = COLORS
Results = Result | Mapping[str, Result]


def panels(
    columns: int = 1, rows: int = 1, *, size: tuple[float, float] = (4.8, 3.5), **options: Any
) -> tuple[Figure, Any]:
    """Make empty axes, side by side.

    Parameters
    ----------
    columns, rows : int
        How many.
    size : tuple of float
        The width and height of each, in inches.
    **options
        For ``matplotlib.pyplot.subplots``.

    Returns
    -------
    figure : Figure
        The figure.
    axes : Axes or array of Axes
        Its axes.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure, (left, right) = pc.plots.panels(2)
    """
    columns, rows = inputs.integer(columns, "columns", 1), inputs.integer(rows, "rows", 1)
    figsize = inputs.vector(size, "size", 2, "axis") * (columns, rows)
    return plt.subplots(rows, columns, figsize=figsize, layout="constrained", **options)


def show(figure: Figure, name: str | None = None) -> None:
    """Display a figure and, in a script, release it.

    Parameters
    ----------
    figure : Figure
        What to show.
    name : str, optional
        Also save it under this name, if ``PRIORCOND_FIGURES`` names a folder.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.plots.show(pc.plots.curves([0, 1], {"line": [0, 1]}))
    """
    if name and (path := output_path(f"{name}.png")):
        figure.savefig(path, dpi=130, bbox_inches="tight", metadata={"Software": None})
    plt.show()
    if not plt.isinteractive():  # in interactive mode, its window is still in use
        plt.close(figure)


def curves(
    x: Any,
    series: Mapping[str, Any],
    *,
    truth: Any = None,
    markers: bool = False,
    ax: Axes | None = None,
    **settings: Any,
) -> Figure:
    """Plot labelled curves over one abscissa.

    Parameters
    ----------
    x : array
        The abscissa.
    series : dict
        The curves, under their labels.
    truth : array, optional
        One more curve, dotted and in the colour of the text.
    markers : bool
        Mark every point.
    **settings
        For ``ax.set``, such as ``xlabel`` or ``yscale``.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Figure
        The figure that was drawn in.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure = pc.plots.curves([1, 2, 3], {"squares": [1, 4, 9]}, xlabel="k", ylabel="k²")
    """
    figure, ax = _axes(ax)
    x, series = inputs.vector(x, "x"), _labelled(series, "series")
    patterns = cycle(["--", "-", "-.", ":"])
    for (label, y), style, dashes in zip(series.items(), _styles(), patterns, strict=False):
        style |= {"linestyle": dashes if len(series) > 1 else "-"}
        style |= {} if markers else {"marker": ""}
        ax.plot(x, inputs.vector(y, f"series[{label!r}]", x.size, "x"), label=label, **style)
    if truth is not None:
        ax.plot(x, inputs.vector(truth, "truth", x.size, "x"), ":", color=_ink(), label="truth")
    ax.set(**{"xlabel": "$s$", "ylabel": "$x(s)$"} | settings)
    ax.legend()
    return figure


def discrepancy(results: Results, *, ax: Axes | None = None) -> Figure:
    """Plot the whitened discrepancy at each step, with the level of the noise.

    Parameters
    ----------
    results : Result or dict
        A run of ``cgls``, or several under their labels.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Figure
        The figure that was drawn in.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure = pc.plots.discrepancy(pc.examples.deconvolution().compare())
    """
    figure, ax = _axes(ax)
    named = _named(results)
    levels = sorted({result.threshold for result in named.values() if result.threshold})
    real = [d for r in named.values() for d in r.discrepancy if d > 1e-13 * r.discrepancy[0]]
    floor, zeros = min([*real, *levels], default=1.0) / 30, []
    for (label, result), style in zip(named.items(), _styles(), strict=False):
        ax.semilogy(np.maximum(result.discrepancy, floor), label=label, **style)
        zeros += np.flatnonzero(result.discrepancy < floor).tolist()
    if zeros:
        ax.plot(zeros, [floor] * len(zeros), "v", color=_ink(), ms=9, label="zero, to rounding")
    goes_on = any((r.discrepancy[:-1] < (r.threshold or 0)).any() for r in named.values())
    label = ("level" if goes_on else "stop") + r": $\sqrt{\tau m}$"
    for i, level in enumerate(levels):
        ax.axhline(level, c=_ink(), ls="--", lw=1, label=None if i else label)
    return _over_steps(figure, ax, r"whitened $\|b - Ax_k\|$" if levels else r"$\|b - Ax_k\|$")


def ritz_values(results: Results, eigenvalues: Any = None, *, ax: Axes | None = None) -> Figure:
    """Plot the Ritz values at each step.

    Parameters
    ----------
    results : Result or dict
        A run of ``cgls``, or several under their labels.
    eigenvalues : array, optional
        The values that they approach, from ``spectrum`` with the same noise.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Figure
        The figure that was drawn in.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure = pc.plots.ritz_values(pc.cgls([[3, 0], [0, 2]], [1, 1]), eigenvalues=[9, 4])
    """
    figure, ax = _axes(ax)
    for (label, result), style in zip(_named(results).items(), _styles(), strict=False):
        values = diagnostics.ritz_values(result)
        k = [len(step) for step in values for _ in step]
        style |= {"color": BLUE, "marker": "o"} if label == "PCGLS" else {}
        ax.plot(k, np.concatenate([[], *values]), linestyle="", label=label, **style)
    if eigenvalues is not None:
        for i, value in enumerate(inputs.real_array(eigenvalues, "eigenvalues").ravel()):
            ax.axhline(value, color="0.3", lw=0.7, zorder=1, label=None if i else "eigenvalues")
    if any(len(line.get_xydata()) for line in ax.lines):  # type: ignore[arg-type]
        ax.set(yscale="log", ymargin=0.2)  # the margin leaves room for the legend
    return _over_steps(figure, ax, "Ritz values, whitened")


def null_fraction(
    A: Any, results: Results, *, cutoff: float | None = None, ax: Axes | None = None
) -> Figure:
    """Plot the part νₖ of each iterate that lies in the null space of A.

    Parameters
    ----------
    A : (m, n) matrix
        The forward model.
    results : Result or dict
        A run of ``cgls``, or several under their labels. The iterates must have been kept.
    cutoff : float, optional
        Singular values of A that are at most this count as zero, as in ``pc.null_fraction``.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Figure
        The figure that was drawn in.

    Examples
    --------
    >>> import priorcond as pc
    >>> ex = pc.examples.deconvolution()
    >>> figure = pc.plots.null_fraction(ex.A, ex.compare())
    """
    figure, ax = _axes(ax)
    for (label, result), style in zip(_named(results).items(), _styles(), strict=False):
        nu = diagnostics.null_fraction(A, _kept(result), cutoff=cutoff)[1:]
        ax.plot(np.arange(1, nu.size + 1), nu, label=label, **style)
    ax.set_ylim(-0.04, 1)
    return _over_steps(figure, ax, r"null-space fraction $\nu_k$")


def iterates(
    result: Result, grid: Any = None, *, truth: Any = None, ax: Axes | None = None
) -> Figure:
    """Plot up to seven iterates of a one-dimensional problem, from light to dark.

    Parameters
    ----------
    result : Result
        A run whose iterates were kept.
    grid : (n,) array, optional
        The abscissa. By default, the index.
    truth : (n,) array, optional
        The true signal.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Figure
        The figure that was drawn in.

    Examples
    --------
    >>> import priorcond as pc
    >>> ex = pc.examples.deconvolution()
    >>> figure = pc.plots.iterates(ex.compare()["PCGLS"], ex.s, truth=ex.x_true)
    """
    figure, ax = _axes(ax)
    rows, n = _kept(result), result.x.size
    s = np.arange(n) if grid is None else inputs.vector(grid, "grid", n, "unknown")
    last = result.iterations
    for k in np.unique(np.linspace(min(1, last), last, 7).round().astype(int)):
        color = plt.get_cmap("viridis_r")(0.08 + 0.92 * k / max(last, 6))
        ax.plot(s, rows[k], color=color, lw=2.2 if k == last else 1.2, label=f"$k = {k}$")
    if truth is not None:
        ax.plot(s, inputs.vector(truth, "truth", n, "unknown"), ":", color=_ink(), label="truth")
    ax.set(xlabel="index" if grid is None else "$s$", ylabel="iterate $x_k$")
    ax.legend(fontsize="small")
    return figure


def images(
    pictures: Mapping[str, Any],
    shape: Any,
    *,
    label: str = "density",
    limits: tuple[float, float] | None = None,
    cmap: str = "gray",
    columns: int | None = None,
    width: float = 1.0,
    unit: str = "",
) -> Figure:
    """Show titled images on one colour scale.

    Parameters
    ----------
    pictures : dict
        The images under their titles, each flat or of the given shape.
    shape : tuple of int
        Rows and columns of an image.
    label : str
        What the colour stands for.
    limits : tuple of float, optional
        The ends of the scale. Arrows on the colour bar mark values beyond them.
    cmap : str
        A Matplotlib colour map.
    columns : int, optional
        How many images to a row. By default, all.
    width : float
        The width of an image, for the axes.
    unit : str
        The unit of that width.

    Returns
    -------
    Figure
        A new figure.

    Examples
    --------
    >>> import numpy as np
    >>> import priorcond as pc
    >>> figure = pc.plots.images({"diagonal": np.eye(8), "flat": np.ones(64)}, (8, 8))
    """
    grid = tuple(inputs.integer(n, "shape", 1) for n in inputs.vector(shape, "shape", 2, "axis"))
    if not _labelled(pictures, "pictures"):
        raise ValueError("pictures is empty. Give at least one title and image.")
    stack = [inputs.on_grid(v, f"pictures[{k!r}]", grid, "pixel") for k, v in pictures.items()]
    least, most = np.min(stack), np.max(stack)
    low, high = (least, most) if limits is None else inputs.vector(limits, "limits", 2, "end")
    columns = inputs.integer(columns or len(stack), "columns", 1)
    rows = -(-len(stack) // columns)  # rounded up
    figure, axes = panels(columns, rows, size=(3.3, 3.4), squeeze=False, sharex=True, sharey=True)
    figure.set_figwidth(figure.get_figwidth() + 0.8)
    x, y = inputs.number(width, "width") / 2 * np.array([1, grid[0] / grid[1]])
    norm, unit = Normalize(low, high), unit and f" ({unit})"
    for ax, title, image in zip(axes.flat, pictures, stack, strict=False):
        shown = ax.imshow(image, cmap=cmap, norm=norm, extent=(-x, x, -y, y))
        ax.set(title=title, xlabel=f"$y_1${unit}", ylabel=f"$y_2${unit}")
        ax.label_outer()
    for ax in axes.flat[len(stack) :]:
        ax.set_axis_off()
    extend = ["neither", "min", "max", "both"][int(least < low) + 2 * int(most > high)]
    figure.colorbar(shown, ax=axes, label=label, extend=extend, shrink=0.85)
    return figure


def sinogram(b: Any, angles: Any, offsets: Any, *, ax: Axes | None = None) -> Figure:
    """Show the data of ``parallel_beam`` or ``fan_beam``, with the angles along the bottom.

    Parameters
    ----------
    b : array
        The data, by angle and then by offset.
    angles, offsets : array
        The beams, with the angles in radians.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Figure
        The figure that was drawn in.

    Examples
    --------
    >>> import priorcond as pc
    >>> ex = pc.examples.tomography(n=32)
    >>> figure = pc.plots.sinogram(ex.b, ex.angles, ex.offsets)
    """
    figure, ax = _axes(ax)
    angles, offsets = inputs.vector(angles, "angles"), inputs.vector(offsets, "offsets")
    data = inputs.on_grid(b, "b", (angles.size, offsets.size), "beam")
    (across, columns), (up, rows) = _in_order(np.degrees(angles)), _in_order(offsets)
    mesh = ax.pcolormesh(across, up, data.T[np.ix_(rows, columns)], cmap="gray", shading="nearest")
    ax.set(xlabel="angle (degrees)", ylabel="offset")
    figure.colorbar(mesh, ax=ax, label="line integral")
    return figure


def _in_order(positions: Array) -> tuple[Array, Any]:
    """Return sorted positions and their indices. A single one is doubled, to give it a width."""
    order = np.argsort(positions)
    return (positions[order], order) if order.size > 1 else (positions + [-0.25, 0.25], [0, 0])


def _axes(ax: Axes | None) -> tuple[Any, Axes]:
    if not isinstance(ax, Axes | None):
        raise TypeError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    return panels() if ax is None else (ax.figure, ax)


def _labelled(arrays: Any, name: str) -> Any:
    """Accept a dict, or anything else with ``items``, such as a pandas frame."""
    if not hasattr(arrays, "items"):
        raise TypeError(f"{name} must be a dict from labels to arrays, as in {{'result': x}}.")
    return arrays


def _ink() -> str:
    """Return black or, under a dark style, the colour that takes its place."""
    return plt.rcParams["text.color"]


def _styles() -> Iterator[dict[str, Any]]:
    for color, marker in zip(cycle(COLORS), cycle("so^Dv<>")):
        yield {"color": color, "marker": marker, "markersize": 5}


def _named(results: Results) -> Mapping[str, Result]:
    named = results if isinstance(results, Mapping) else {"result": results}
    if not named or not all(isinstance(result, Result) for result in named.values()):
        raise TypeError("results must be a result of cgls, or a mapping from labels to such.")
    return named


def _kept(result: Result) -> Array:
    if not isinstance(result, Result):
        raise TypeError(f"result must come from cgls, not be a {type(result).__name__}.")
    if result.iterates is None and result.iterations:
        raise ValueError("result has no iterates. Run cgls with keep_iterates=True.")
    return result.x[None] if result.iterates is None else result.iterates


def _over_steps(figure: Figure, ax: Axes, ylabel: str) -> Figure:
    if not any(np.size(line.get_xdata()) for line in ax.lines):
        ax.set_title("No step was taken. Does the noise hide the data?")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="iteration $k$", ylabel=ylabel)
    ax.legend(fontsize="small")
    return figure
