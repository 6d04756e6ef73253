"""Astropy's units are reported and its masks are kept."""

import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.nddata import CCDData, NDDataArray
from astropy.table import MaskedColumn, QTable, Table
from astropy.utils.masked import Masked

import priorcond as pc

from ..oracles import close, recorded, white_prior

A, b, GAP = np.array([[1.0, 2, 0], [0, 1, 3], [1, 0, 1]]), np.array([10.0, 20, 5]), [0, 1, 0]


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("noise_std", lambda: pc.cgls(A, b, noise_std=5 * u.mJy)),
        ("b", lambda: pc.posterior(A, b * u.mJy, noise_std=1)),
        ("b", lambda: pc.cgls(A, Table([b * u.mJy])["col0"])),
        ("A", lambda: pc.cgls(A * u.mJy, b)),
        ("noise_cov", lambda: pc.cgls(A, b, noise_cov=np.eye(3) * u.mJy)),
        ("length", lambda: pc.kernel_prior(b, 3 * u.mJy)),
    ],
)
def test_a_unit_is_reported_with_the_arguments_name(name, call):
    with pytest.warns(UserWarning, match=f"^{name} has the unit mJy, which is ignored"):
        call()


@pytest.mark.parametrize("call", [pc.cgls, pc.cgls_many, pc.calibrate, pc.posterior, pc.spectrum])
@pytest.mark.parametrize(
    ("name", "noise", "unit"), [("noise_std", 5 * u.mJy, "Jy"), ("noise_cov", 25 * u.mJy**2, "Jy2")]
)
def test_noise_in_another_unit_than_the_data_is_refused(call, name, noise, unit):
    with pytest.raises(ValueError, match=rf"[bB] has the unit 'Jy'.*{name}\.to\('{unit}'\)"):
        call(A, b * u.Jy, **{name: noise})
    with pytest.warns(UserWarning, match="which is ignored"):
        call(A, b * u.Jy, **{name: noise.to(unit)})


def test_the_advice_on_units_gives_the_right_answer():
    data, level = b * u.Jy, 5 * u.mJy
    post = pc.posterior(A, data.value, prior=white_prior(A), noise_std=level.to("Jy").value)
    close(post.std, np.sqrt(np.linalg.inv(A.T @ A / 0.005**2 + np.eye(3)).diagonal()))
    assert recorded(lambda: pc.cgls(A, b * u.dimensionless_unscaled))[1] == ""


@pytest.mark.filterwarnings("ignore:b has the unit")
@pytest.mark.parametrize(
    "data",
    [
        Masked(b, GAP),
        QTable([MaskedColumn(b, mask=GAP, unit=u.Jy)])["col0"],
        list(Masked(b, GAP)),
        NDDataArray(b, mask=GAP),
        CCDData(b[None], mask=[GAP], unit="adu"),
    ],
    ids=["array", "column", "list", "NDDataArray", "CCDData"],
)
def test_a_mask_is_treated_like_numpys(data):
    with pytest.raises(ValueError, match="b has masked entries.*noise_std=inf"):
        pc.cgls(A, data, noise_std=1)
    expected = pc.posterior(A[::2], b[::2], noise_std=1).mean
    close(pc.posterior(A, data, noise_std=[1, np.inf, 1]).mean, expected)


def test_a_mask_that_hides_nothing_is_no_fault():
    close(pc.cgls(Masked(A), Masked(b)).x, np.linalg.solve(A, b))
    with pytest.raises(ValueError, match="A has masked entries"):
        pc.cgls(Masked(A, A > 2), b)
    close(pc.cgls(NDDataArray(A), NDDataArray(b, mask=b < 0)).x, np.linalg.solve(A, b))
    with pytest.raises(ValueError, match="A has masked entries"):
        pc.cgls(NDDataArray(A, mask=A > 2), b)


def test_the_package_does_not_import_astropy():
    code = "import sys, priorcond as pc; pc.cgls([[1]], [1]); sys.exit('astropy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
