"""The pictures behind the notebooks' sliders. Each is also an ordinary function."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.linalg import norm

from . import examples, plots
from ._checks.inputs import integer, number, positive
from ._floats import EPS, Array
from .diagnostics import null_fraction, ritz_values
from .plots import _ink
from .priors import Prior
from .solvers import ConvergenceWarning, cgls


def geometry(angle: float = 30, stretch: float = 3) -> Figure:
    """Solve x₁ = 1 in the plane, without a prior and with one.

    Parameters
    ----------
    angle : float
        The direction of the prior's long axis, in degrees.
    stretch : float
        The ratio of its two axes.

    Returns
    -------
    Figure
        The picture.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure = pc.widgets.geometry(angle=60)
    """
    A, b, turn = np.array([[1.0, 0.0]]), [1.0], np.radians(number(angle, "angle"))
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    F = rotation * [positive(stretch, "stretch"), 1]
    plain, x = cgls(A, b).x, cgls(A, b, prior=Prior.from_covariance(F @ F.T)).x
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    ellipse = norm(np.linalg.solve(F, x)) * F @ [circle.real, circle.imag]
    figure, ax = plots.panels(size=(7.2, 4.2))
    ax.fill(*ellipse, color=plots.SKY, alpha=0.35, label="a level set of the prior")
    ax.axvline(1, color=_ink(), label="all solutions of $Ax = b$")
    ax.axvline(0, color="0.4", ls=":", label="null space $N(A)$")
    ax.axhline(0, color=plots.RED, ls="--", lw=1, label="$R(A^T)$")
    ax.axline((0, 0), tuple(x), color=plots.BLUE, ls="-.", lw=1, label=r"$C\,R(A^T)$")
    ax.plot(*plain, "s", color=plots.RED, markersize=9, label="CGLS")
    ax.plot(*x, "o", color=plots.BLUE, markersize=7, label="PCGLS")
    ax.set(xlim=(-2.6, 2.6), ylim=(-2.6, 2.6), aspect="equal", xlabel="$x_1$", ylabel="$x_2$")
    ax.set_title(f"null-space fraction of PCGLS: {null_fraction(A, x):.2f}")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return _quick(figure)


def filter_factors(k: int = 3) -> Figure:
    """Show the filter of PCGLS beside that of the MAP estimate, for notebook 01.

    Parameters
    ----------
    k : int
        The number of steps.

    Returns
    -------
    Figure
        The picture.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure = pc.widgets.filter_factors(k=5)
    """
    ex = examples.deconvolution(t=np.linspace(0.15, 0.8, 30), noise_std=0.03, beta=700)
    B = ex.prior.covariance.inverse_root
    U, s, Vt = np.linalg.svd(ex.prior.covariance.root.adjoint(ex.A), full_matrices=False)
    run = cgls(ex.A, ex.b, prior=ex.prior, maxiter=integer(k, "k", 0))
    x = run.x
    factors, s = (Vt @ B.forward(x[None])[0]) * s / (ex.b @ U), s / ex.noise_std
    figure, (left, right) = plots.panels(2, size=(4.8, 3.5))
    series = {"MAP estimate": s**2 / (s**2 + 1), f"PCGLS, $k = {run.iterations}$": factors}
    labels = {"xlabel": "singular value $s_i$", "ylabel": "filter factor $f_i$", "xscale": "log"}
    title = f"the factors of PCGLS run from {factors.min():z.1f} to {factors.max():.1f}"
    plots.curves(s, series, markers=True, ax=left, ylim=(-0.5, 2.5), title=title, **labels)
    left.legend(loc="upper left")
    left.xaxis.set_minor_locator(NullLocator())
    plots.curves(ex.s, {f"error {ex.error(x):.2f}": x}, truth=ex.x_true, ax=right, ylim=(-1, 2))
    right.lines[0].set_color(plots.BLUE)
    right.legend(loc="upper left")
    return _quick(figure)


def residual_polynomial(k: int = 3) -> Figure:
    """Show Pₖ over the twelve eigenvalues of notebook 03, with the Ritz values as its roots.

    Parameters
    ----------
    k : int
        The number of steps.

    Returns
    -------
    Figure
        The picture.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure = pc.widgets.residual_polynomial(k=5)
    """
    s = np.geomspace(4, 1, 12)
    run = cgls(np.diag(s), np.ones(12), maxiter=integer(k, "k", 1))
    theta, grid = ritz_values(run)[-1], np.linspace(0, 16, 400)
    curve, left = (np.prod(1 - at[:, None] / theta, axis=1) for at in (grid, s**2))
    figure, ax = plots.panels(size=(7.2, 3.5))
    ax.axhline(0, color="0.6", lw=0.8)
    ax.plot(grid, curve, color=plots.BLUE, label=f"$P_{{{run.iterations}}}$")
    ax.plot(s**2, left, "s", color=plots.RED, ms=5, label="at the eigenvalues")
    ax.plot(theta, 0 * theta, "x", color=_ink(), label="Ritz values")
    first, last = run.discrepancy[[0, -1]]
    now = "zero, to rounding" if last < EPS * first else f"{last:.3g}"
    title = f"discrepancy {now}, from {first:.3g}"
    ax.set(xlabel="λ", ylabel="$P_k(λ)$", ylim=(-0.7, 1.05), title=title)
    ax.legend(loc="upper center", ncols=3)
    return _quick(figure)


def stopping_rules(k: int = 4) -> Figure:
    """Mark one step on the error, the L-curve and the GCV score of Shaw's problem, for notebook 12.

    Parameters
    ----------
    k : int
        The step, from 1 to 10.

    Returns
    -------
    Figure
        The picture.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure = pc.widgets.stopping_rules(k=7)
    """
    m, steps = 64, np.arange(1, 11)
    if number(k, "k") not in steps:
        raise ValueError(f"k must be a step from 1 to 10, not {k!r}.")
    t = np.pi * ((np.arange(m) + 0.5) / m - 0.5)
    slit = np.add.outer(np.cos(t), np.cos(t)) * np.sinc(np.add.outer(np.sin(t), np.sin(t)))
    A, x = np.pi / m * slit**2, 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2)
    white = np.random.default_rng(0).standard_normal((3, m))[2]  # the notebook's sample
    b = A @ x + 0.01 * norm(A @ x) / np.sqrt(m) * white
    X = np.asarray(cgls(A, b, maxiter=10, keep_iterates=True).iterates)[1:]
    misfits = norm(b - X @ A.T, axis=1)
    curves = [
        ("error", "step k", steps, "relative error", norm(X - x, axis=1) / norm(x)),
        ("L-curve", "log₁₀ ‖b − Ax‖", np.log10(misfits), "‖x‖", norm(X, axis=1)),
        ("GCV", "step k", steps, "score", misfits**2 / (m - steps) ** 2),
    ]
    figure, axes = plots.panels(3, size=(3.4, 3.4), gridspec_kw={"wspace": 0.35})
    for ax, (title, xlabel, across, ylabel, up) in zip(axes, curves, strict=True):
        points = np.array([across, np.log10(up)])
        ax.plot(*points, ".-", color=plots.BLUE, label="each step")
        ax.plot(*points[:, steps == k], "o", color=plots.RED, ms=9, label=f"k = {k}")
        ax.set(title=title, xlabel=xlabel, ylabel=f"log₁₀ {ylabel}")
    axes[0].legend(loc="upper left")
    return _quick(figure)


def iteration(k: int = 3) -> Figure:
    """Show both methods on Example 1, taking no notice of the stopping rule.

    Parameters
    ----------
    k : int
        The number of steps.

    Returns
    -------
    Figure
        The picture.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure = pc.widgets.iteration(k=5)
    """
    problem = examples.deconvolution()
    return _profiles(problem, _solutions(problem, noise_std=None, maxiter=integer(k, "k", 0)))


def deconvolution(
    noise_std: float = 5e-5, width: float = 0.02, points: int = 6, span: float = 0.7
) -> Figure:
    """Solve Example 1 with evenly spaced observation points.

    Parameters
    ----------
    noise_std, width : float
        As in ``examples.deconvolution``.
    points : int
        The number of observation points.
    span : float
        The share of [0, 1] that they cover.

    Returns
    -------
    Figure
        The picture.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure = pc.widgets.deconvolution(points=12)
    """
    t = 0.5 + number(span, "span") * np.linspace(-0.5, 0.5, integer(points, "points", 1))
    problem = examples.deconvolution(t=t, noise_std=noise_std, width=width)
    return _profiles(problem, _solutions(problem))


def tomography(
    length: float = 4, angles: int = 20, beams: int = 60, noise_level: float = 0.02
) -> Figure:
    """Solve Example 2 at full size.

    Parameters
    ----------
    length, angles, beams, noise_level
        As in ``examples.tomography``.

    Returns
    -------
    Figure
        The picture.

    Examples
    --------
    >>> import priorcond as pc
    >>> figure = pc.widgets.tomography(length=16)
    """
    scan = {"angles": angles, "beams": beams}
    problem = examples.tomography(length=length, noise_level=noise_level, **scan)
    figure = plots.images(_solutions(problem), problem.shape, limits=(0, 1))
    *frames, bar = figure.axes  # ticks, and placing labels beside them, cost more than the solves
    bar.set_yticks([0, 0.5, 1])
    bar.yaxis.set_label_coords(4.5, 0.5)
    for ax in frames:
        ax.set(xticks=[-0.4, 0, 0.4], yticks=[-0.4, 0, 0.4])
        ax.xaxis.set_label_coords(0.5, -0.12)
        ax.yaxis.set_label_coords(-0.2, 0.5)
    return _quick(figure)


SLIDERS: dict[Callable[..., Figure], dict[str, Sequence[float]]] = {
    geometry: {"angle": range(0, 181, 5), "stretch": [1, 1.25, 1.5, 2, 2.5, 3, 4, 5]},
    filter_factors: {"k": range(1, 21)},
    residual_polynomial: {"k": range(1, 13)},
    stopping_rules: {"k": range(1, 11)},
    iteration: {"k": range(7)},
    deconvolution: {
        "noise_std": [1e-6, 1e-5, 5e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1],
        "width": [0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2],
        "points": range(2, 31),
        "span": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1],
    },
    tomography: {
        "length": [0.5, 1, 2, 4, 8, 16, 32],
        "angles": range(2, 31, 2),
        "beams": range(10, 101, 10),
        "noise_level": [0.01, 0.02, 0.03, 0.05, 0.1, 0.2],
    },
}


def live(picture: Callable[..., Figure]) -> Any:
    """Put sliders on a picture, for a notebook with a running kernel.

    Parameters
    ----------
    picture : callable
        One of this module's pictures. The sliders start from its defaults.

    Returns
    -------
    ipywidgets.interactive
        The sliders and the picture, which a cell displays.

    Examples
    --------
    >>> import priorcond as pc
    >>> import contextlib, io
    >>> with contextlib.redirect_stdout(io.StringIO()):  # only needed outside a notebook
    ...     sliders = pc.widgets.live(pc.widgets.geometry)
    >>> sliders.kwargs
    {'angle': 30, 'stretch': 3}
    """
    import inspect

    import ipywidgets

    if picture not in SLIDERS:
        raise ValueError(f"picture must be one of {', '.join(f.__name__ for f in SLIDERS)}.")
    defaults = inspect.signature(picture).parameters
    slider = partial(ipywidgets.SelectionSlider, continuous_update=False)
    ranges = SLIDERS[picture].items()
    sliders = {name: slider(options=list(r), value=defaults[name].default) for name, r in ranges}
    return ipywidgets.interactive(lambda **values: plots.show(picture(**values)), **sliders)


def _quick(figure: Figure) -> Figure:
    """Skip the automatic layout, which would take most of the time of a redraw."""
    figure.set_layout_engine("none")
    for ax in figure.axes:
        ax.set_title(ax.get_title(), y=1, fontsize="medium")
    return figure


def _solutions(problem: examples.Problem, **options: Any) -> dict[str, Array]:
    """Run both methods with the paper's rule, and return each result under its caption."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # see the caption
        results = problem.compare(keep_iterates=False, **options)
    found = {}
    for name, result in results.items():
        caption = f"{name}: k = {result.iterations}, error {problem.error(result.x):.2g}"
        if result.threshold and result.stop == "converged":
            caption += "\nnoise level not reached"
        found[caption] = result.x
    return found


def _profiles(problem: examples.Deconvolution, series: dict[str, Array]) -> Figure:
    figure, ax = plots.panels(size=(7.2, 3.5))
    ax.plot(problem.t, 0 * problem.t, "|", color=_ink(), ms=12, label="observation points")
    plots.curves(problem.s, series, truth=problem.x_true, ax=ax, ylim=(-0.4, 1.8))
    ax.legend(loc="upper left", fontsize="small")
    return _quick(figure)
