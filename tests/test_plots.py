import matplotlib.pyplot as plt
import numpy as np
import pytest

import priorcond as pc
from priorcond import plots

from .oracles import close

A, b = np.array([[1.0, 2, 0], [0, 1, 3]]), np.array([1.0, 2])
RESULTS = {
    "exact": pc.cgls(A, b, keep_iterates=True),
    "noisy": pc.cgls(A, b, noise_std=0.5, keep_iterates=True),
    "no steps": pc.cgls(A, b, noise_std=100),
    "zero data": pc.cgls(A, [0, 0]),
}


@pytest.mark.parametrize("name", RESULTS)
@pytest.mark.parametrize(
    "plot",
    [plots.discrepancy, plots.ritz_values, plots.iterates, lambda r: plots.null_fraction(A, r)],
)
def test_any_result_can_be_drawn_with_labels_and_a_legend(plot, name):
    figure = plot(RESULTS[name])
    figure.canvas.draw()
    (ax,) = figure.axes
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert ax.get_legend().get_texts()


def test_plots_show_the_results_numbers():
    result = RESULTS["noisy"]
    curve, level = plots.discrepancy(result).axes[0].lines
    close(curve.get_ydata(), result.discrepancy)
    assert level.get_ydata()[0] == pytest.approx(np.sqrt(1.2 * 2))
    close(plots.iterates(result).axes[0].lines[-1].get_ydata(), result.x)
    ritz = plots.ritz_values(RESULTS["exact"]).axes[0].lines[0].get_xydata()
    close(ritz[1:], np.c_[[2, 2], np.linalg.eigvalsh(A @ A.T)[::-1]])


def test_the_plot_of_the_null_fraction_takes_a_cutoff():
    M = np.diag([3, 0.1])
    result = pc.cgls(M, M @ [3, 4], keep_iterates=True)
    for cutoff, nu in [(None, 0), (1, 0.8)]:
        (line,) = plots.null_fraction(M, result, cutoff=cutoff).axes[0].lines
        assert line.get_ydata()[-1] == pytest.approx(nu)


def test_images_share_a_scale_and_flag_what_it_cuts_off():
    pictures = {"a": np.arange(6), "b": -np.ones((2, 3))}
    shown = [ax.images[0] for ax in plots.images(pictures, (2, 3)).axes[:2]]
    assert [image.get_clim() for image in shown] == [(-1, 5)] * 2
    close(shown[0].get_array(), [[0, 1, 2], [3, 4, 5]])
    assert plots.images(pictures, (2, 3), limits=(0, 5)).axes[1].images[0].colorbar.extend == "min"


def test_sinogram_has_angles_along_the_bottom():
    mesh = plots.sinogram(np.arange(6), [0, 1], [-1, 0, 1]).axes[0].collections[0]
    close(mesh.get_array(), [[0, 3], [1, 4], [2, 5]])


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_figures_are_saved_only_on_request(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plots.show(plots.discrepancy(RESULTS), "name")
    assert not list(tmp_path.iterdir())
    monkeypatch.setenv("PRIORCOND_FIGURES", "out")
    plots.show(plots.discrepancy(RESULTS), "name")
    assert (tmp_path / "out/name.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("style", "ink"), [("default", "black"), ("dark_background", "white")])
def test_the_truth_and_the_threshold_show_under_a_dark_style(style, ink):
    result, truth = RESULTS["noisy"], np.ones(3)
    with plt.style.context(style):
        figures = [plots.curves(truth, {}, truth=truth), plots.iterates(result, truth=truth)]
        figures.append(plots.discrepancy(result))
    assert [figure.axes[0].lines[-1].get_color() for figure in figures] == [ink] * 3


def test_missing_iterates_are_named():
    with pytest.raises(ValueError, match="keep_iterates=True"):
        plots.iterates(pc.cgls(A, b))


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_a_script_does_not_pile_up_figures():
    plots.show(plots.discrepancy(RESULTS))
    assert plt.get_fignums() == []


def test_the_legend_stays_clear_of_the_ritz_values_of_figure_9():
    runs = pc.examples.tomography().compare()
    figure, (left, right) = plots.panels(2)
    plots.discrepancy(runs, ax=left)
    plots.ritz_values(runs, ax=right)
    figure.draw_without_rendering()
    centres = right.transData.transform(np.vstack([line.get_xydata() for line in right.lines]))
    marker = right.lines[0].get_markersize() * figure.dpi / 72  # in pixels
    assert right.get_legend().get_window_extent().padded(marker).count_contains(centres) == 0


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("series", lambda: plots.curves([1, 2], [1, 2])),
        ("pictures", lambda: plots.images(np.eye(2), (2, 2))),
        ("limits", lambda: plots.images({"a": np.eye(2)}, (2, 2), limits=1)),
        ("columns", lambda: plots.images({"a": np.eye(2)}, (2, 2), columns=1.5)),
        ("width", lambda: plots.images({"a": np.eye(2)}, (2, 2), width="wide")),
        ("ax", lambda: plots.discrepancy(RESULTS, ax=plots.panels(2)[1])),
        ("rows", lambda: plots.panels(1, 0)),
        ("size", lambda: plots.panels(size=3)),
    ],
)
def test_a_bad_argument_is_named(name, call):
    with pytest.raises((ValueError, TypeError), match=f"^{name} "):
        call()


@pytest.mark.parametrize("degrees", [[90, 0, 150, 30], [40]])
def test_each_angle_of_a_sinogram_is_drawn_in_its_place(degrees):
    offsets = np.array([0.3, -0.3, 0])
    figure = plots.sinogram(np.add.outer(degrees, offsets), np.radians(degrees), offsets)
    (mesh,) = figure.axes[0].collections
    edges, values = mesh.get_coordinates(), mesh.get_array()
    assert (np.diff(edges[0, :, 0]) > 0).all()
    for angle in degrees:
        column = np.searchsorted(edges[0, :, 0], angle) - 1
        assert values[:, column].tolist() == pytest.approx(angle + np.sort(offsets))


@pytest.mark.parametrize("level", [5e-5, 5])
def test_a_plot_with_no_step_to_show_says_why(level):
    ex = pc.examples.deconvolution(noise_std=level)
    for figure in (plots.null_fraction(ex.A, ex.compare()), plots.ritz_values(ex.compare())):
        assert ("noise hide the data" in figure.axes[0].get_title()) == (level > 1)
