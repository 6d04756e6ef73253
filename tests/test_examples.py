import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import priorcond as pc

from .oracles import close


def test_example_1_takes_the_papers_3_and_6_steps_for_any_seed():
    for seed in range(20):
        ex = pc.examples.deconvolution(seed)
        runs = ex.compare()
        assert [run.iterations for run in runs.values()] == [3, 6]
        assert pc.null_fraction(ex.A, runs["PCGLS"].iterates[1:]).min() > 0.6


def test_the_seed_changes_only_the_noise(deconvolution):
    other = pc.examples.deconvolution(1)
    close(other.A, deconvolution.A, 0)
    assert 0 < abs(other.b - deconvolution.b).max() < 10 * other.noise_std
    close(pc.examples.deconvolution(0).b, deconvolution.b, 0)


def test_example_2_has_the_papers_size_and_the_stated_noise(tomography):
    ex = tomography
    assert ex.A.shape == (1200, 25600)
    assert ex.noise_std == pytest.approx(0.02 * (ex.A @ ex.x_true).max())
    assert np.std(ex.b - ex.A @ ex.x_true) == pytest.approx(ex.noise_std, rel=0.05)


def test_example_2_never_holds_even_an_m_by_n_array(tomography):
    tracemalloc.start()
    runs = tomography.compare()
    pc.null_fraction(tomography.A, runs["PCGLS"].iterates)
    pc.spectrum(tomography.A, tomography.b, tomography.prior)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1200 * 25600


def test_ssim_is_the_papers_formula_with_squared_constants(tomography, rng):
    x = tomography.x_true.reshape(160, 160)
    y, L = x + 0.1 * rng.standard_normal(x.shape), np.ptp(x)
    mx, my, xx, yy, xy = (
        gaussian_filter(v, 1.5, truncate=3.5) for v in (x, y, x * x, y * y, x * y)
    )
    g1, g2 = (0.01 * L) ** 2, (0.03 * L) ** 2
    expected = (2 * mx * my + g1) * (2 * (xy - mx * my) + g2)
    expected /= (mx**2 + my**2 + g1) * (xx - mx**2 + yy - my**2 + g2)
    mean, image = tomography.ssim(y.ravel())
    close(image, expected)
    assert mean == pytest.approx(expected[5:-5, 5:-5].mean())


def test_import_loads_only_numpy_and_scipy():
    code = "import sys, priorcond; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    loaded = set(loaded.split())
    assert {"numpy", "scipy", "priorcond"} <= loaded
    assert not loaded & {"matplotlib", "skimage", "tqdm", "IPython", "dask", "pandas", "jupytext"}


@pytest.mark.parametrize("make", [pc.examples.deconvolution, lambda: pc.examples.tomography(n=16)])
def test_examples_and_their_results_can_be_sent_to_a_worker(make):
    ex = make()
    run = ex.compare()["PCGLS"]
    post = pc.posterior(ex.A, ex.b, prior=ex.prior, noise_std=ex.noise_std)
    sent, sent_run, sent_post = pickle.loads(pickle.dumps((ex, run, post)))
    close(sent.compare()["PCGLS"].x, run.x)
    assert sent_run.stop is run.stop
    close(sent_post.std, post.std)


def test_the_mean_ssim_leaves_out_a_border_of_five_pixels(tomography):
    mean, whole = tomography.ssim(tomography.compare()["PCGLS"].x)
    assert mean == pytest.approx(whole[5:-5, 5:-5].mean())
    assert mean - whole.mean() > 0.03
