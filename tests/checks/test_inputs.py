"""Inputs as people have them give the clean answer; bad ones are named."""

import io
import pickle

import mne
import numpy as np
import pandas as pd
import pylops
import pytest
import scipy.io
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import priorcond as pc

from ..oracles import close

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # np.matrix


def through_mat(value, pick=lambda v: v):
    scipy.io.savemat(file := io.BytesIO(), {"v": value})
    return pick(scipy.io.loadmat(file, spmatrix=False)["v"])


def through_mtx(value):
    scipy.io.mmwrite(file := io.BytesIO(), value)
    file.seek(0)
    return scipy.io.mmread(file, spmatrix=False)


def through_hdf5(value):
    return pytest.importorskip("h5py").File(io.BytesIO(), "w").create_dataset("v", data=value)


def read_only(value):
    value = np.array(value, dtype=float)
    value.flags.writeable = False
    return value


def frame(value):
    return (
        pd.DataFrame(value) if value.ndim == 2 else pd.Series(value, range(9, 9 - len(value), -1))
    )


ARRAYS = {
    "list": np.ndarray.tolist,
    "matrix": np.matrix,
    "read-only": read_only,
    "fortran": np.asfortranarray,
    "strided": lambda v: np.repeat(v, 2, axis=-1)[..., ::2],
    "masked": np.ma.array,
    "pandas": frame,
    "nullable": lambda v: frame(v).convert_dtypes(),
    "sparse pandas": lambda v: frame(v).astype(pd.SparseDtype(float, 0)),
    "loadmat": through_mat,
    "loadmat sparse": lambda v: through_mat(sp.csc_array(np.atleast_2d(v))),
    "loadmat struct": lambda v: through_mat({"field": v}, lambda s: s["field"]),
    "mmread": lambda v: through_mtx(np.atleast_2d(v)),
    "mmread sparse": lambda v: through_mtx(sp.coo_array(np.atleast_2d(v))),
    "h5py": through_hdf5,
}
for dtype in ["u1", "i1", ">i4", "i8", "f2", "f4", ">f8", "longdouble", "object"]:
    ARRAYS[dtype] = lambda v, dtype=dtype: v.astype(dtype)
MATRICES = {
    "scipy operator": aslinearoperator,
    "integer operator": lambda M: aslinearoperator(M.astype(int)),
    "pylops": pylops.MatrixMult,
    "float32 pylops": lambda M: pylops.MatrixMult(M.astype("f4"), dtype="float32"),
}
for layout in ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"]:
    for kind, dtype in [("array", "i1"), ("matrix", "f8")]:
        make = getattr(sp, f"{layout}_{kind}")
        MATRICES[make.__name__] = lambda M, make=make, dtype=dtype: make(M.astype(dtype))

A, b = np.array([[1.0, 2, 0], [0, 1, 3]]), np.array([1.0, 2])
C, N = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]]), np.array([[2.0, 1], [1, 2]])


def every_function(M, V):
    """Call all public functions, with matrices passed through M and vectors through V."""
    x, big = np.array([1.0, 2, 3]), 50 * b
    priors = [
        pc.Prior.from_covariance(M(C), mean=V(x)),
        pc.Prior.from_covariance(V(x)),
        pc.Prior.from_precision(M(C)),
        pc.Prior.from_factor(M(np.triu(C))),
    ]
    post = pc.posterior(M(A), V(b), prior=priors[0], noise_cov=M(N))
    spectrum, g = pc.spectrum(M(A), V(b), priors[0]), pc.gsvd(M(A), M(C))
    return [
        *(pc.cgls(M(A), V(b), prior=prior).x for prior in priors),
        *(prior.sample(2, seed=0).shape for prior in priors),
        priors[0].apply(V(x)),
        pc.cgls(M(A), V(big), noise_std=V(b)).x,
        pc.cgls(M(A), V(big), noise_cov=M(N)).x,
        pc.cgls_many(M(A), V(A)).x,
        post.mean,
        post.std,
        spectrum.eigenvalues,
        spectrum.projections,
        g.s_a,
        np.ravel(pc.null_fraction(M(A), V(x))),
        pc.null_fraction(M(A), V(C)),
        pc.null_fraction(M(A), V(C), cutoff=np.linalg.svd(A)[1].mean()),
        pc.c_cosines(M(A), priors[0]),
        pc.airy_matrix(V(b), V(x), 2),
        pc.parallel_beam(3, V(b), V(x), 9).toarray(),
        pc.fan_beam(3, V(b), V(x), width=4, source_to_origin=5, source_to_detector=9).toarray(),
        pc.matern_prior(V(x), 2).variance,
    ]


@pytest.mark.parametrize("form", [*ARRAYS, *MATRICES])
def test_every_form_gives_the_clean_answer(form):
    M, V = (ARRAYS | MATRICES)[form], ARRAYS.get(form, np.array)
    for actual, expected in zip(
        every_function(M, V), every_function(np.array, np.array), strict=True
    ):
        assert type(actual) is type(expected)
        close(actual, expected, 1e-12)


@pytest.mark.parametrize("shape", [(2, 1), (1, 2)])
def test_b_may_be_a_column_or_a_row(shape):
    close(pc.cgls(A, b.reshape(shape)).x, np.linalg.pinv(A) @ b)
    close(pc.cgls_many(A, b.reshape(shape)).x, np.linalg.pinv(A) @ b[:, None])


def test_numbers_may_come_from_a_mat_file():
    def calls(n):
        prior = pc.matern_prior(n([1, 3]), n(2), n(1), n(3))
        return [
            pc.cgls(A, b, prior=prior, noise_std=n(0.01), tau=n(1.2), maxiter=n(1.0)).x,
            pc.smoothness_prior(n(5.0), n(1), n(2)).sample(n(2.0), seed=n(4)),
            pc.parallel_beam(n(3.0), n(1), n(0), n(2)).toarray(),
            pc.examples.deconvolution(n(1), n=n(20), noise_std=n(0.1)).b,
        ]

    for actual, expected in zip(calls(through_mat), calls(lambda v: v), strict=True):
        close(actual, expected, 0)


def test_float32_data_get_the_float64_answer(rng):
    A, b = rng.standard_normal((9, 20), dtype="f4"), rng.standard_normal(9, dtype="f4")
    close(pc.cgls(A, b).x, np.linalg.pinv(A.astype(float)) @ b, 1e-13)


def test_duplicate_entries_are_summed_without_overflow():
    M = sp.coo_array((np.int8([100, 100]), ([0, 0], [0, 0])), shape=(1, 1))
    close(pc.cgls(M, [400]).x, [2])


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_sparse_inputs_are_not_even_tidied(dtype):
    made = []

    def untidy(M):  # every entry in two halves, out of order
        m, n = M.shape
        data = np.tile(M[:, ::-1], 2).ravel().astype(dtype) / 2
        indices = np.tile(np.arange(n, dtype="i4")[::-1], 2 * m)
        M = sp.csr_array((data, indices, 2 * n * np.arange(m + 1, dtype="i4")), shape=(m, n))
        made.append((M, pickle.dumps((M.data, M.indices, M.indptr))))
        return M

    close(every_function(untidy, np.array)[0], every_function(np.array, np.array)[0])
    for M, before in made:
        assert pickle.dumps((M.data, M.indices, M.indptr)) == before


FAN = {"source_to_origin": 0.3, "source_to_detector": 2}
BAD = {
    "cutoff must be zero or positive.*not -1": lambda: pc.null_fraction(A, C, cutoff=-1),
    "cutoff has non-finite": lambda: pc.null_fraction(A, C, cutoff=np.nan),
    "A is complex.*real part": lambda: pc.cgls(A + 1j, b),
    "A is complex": lambda: pc.cgls(sp.csr_array(A + 1j), b),
    "product with A is complex": lambda: pc.cgls(aslinearoperator(A + 1j), b),
    "b is complex": lambda: pc.cgls(A, np.zeros(2, [("real", "f8"), ("imag", "f8")])),
    "A has non-finite.*Remove": lambda: pc.cgls(sp.csr_array(A * np.nan), b),
    "b has non-finite.*noise_std=inf": lambda: pc.cgls(A, [1, np.inf]),
    "b has masked.*noise_std=inf": lambda: pc.cgls(A, np.ma.array(b, mask=[0, 1])),
    "A has masked": lambda: pc.cgls(list(np.ma.array(A, mask=A > 2)), b),
    "B has masked": lambda: pc.cgls_many(A, [[1, np.ma.masked], np.ma.array(b)]),
    "noise_std has NaN or masked.*inf": lambda: pc.cgls(A, b, noise_std=[1, np.nan]),
    "noise_std is inf for every": lambda: pc.cgls(A, b, noise_std=np.inf),
    "noise_rank is the rank of noise_cov": lambda: pc.cgls(A, b, noise_std=1, noise_rank=1),
    "noise_rank is 2, but.*only 1": lambda: pc.cgls(A, b, noise_cov=np.ones((2, 2)), noise_rank=2),
    "noise_rank must be a whole": lambda: pc.cgls(A, b, noise_cov=N, noise_rank=0),
    "K is singular.*free=": lambda: pc.Prior.from_precision([1, 0]),
    "sample needs.*Draw fewer": lambda: pc.smoothness_prior(1000).sample(10**6),
    "A must hold real numbers.*this object": lambda: pc.cgls(object(), b),
    "A must hold real numbers.*this function": lambda: pc.cgls(lambda x: x, b),
    "b must hold real numbers.*missing": lambda: pc.cgls(A, [1, pd.NA]),
    "b must hold real numbers.*NoneType": lambda: pc.cgls(A, None),
    "A must hold real numbers.*this str.*Load": lambda: pc.cgls("A.mat", b),
    "A must hold real numbers.*this dict": lambda: pc.cgls({"A": A}, b),
    "A must hold real numbers, in rows of equal length": lambda: pc.cgls([[1, 2], [3]], b),
    "A must be a matrix": lambda: pc.cgls(b, b),
    "A and the prior are too large": lambda: pc.cgls(1e100 * A, b),
    "too large or small for float64": lambda: pc.posterior(A, b, noise_std=1e-200),
    "too large or small.*units": lambda: pc.posterior(A.T, C[0], noise_std=1e-200),
    "b has length 3, but needs 2.*row of A": lambda: pc.cgls(A, [1, 2, 3]),
    r"b must be a vector.*sinogram.*b\.ravel\(\)": lambda: pc.cgls(np.eye(6), A),
    "B has shape.*needs 2 rows": lambda: pc.cgls_many(A, A.T),
    "prior describes 4 unknowns": lambda: pc.cgls(A, b, prior=pc.smoothness_prior(4)),
    "prior must be a Prior.*from_covariance": lambda: pc.cgls(A, b, prior=C),
    "prior has a singular C": lambda: pc.c_cosines(A, pc.Prior.from_covariance(np.ones((3, 3)))),
    "mean has length 2, but needs 3": lambda: pc.Prior.from_covariance(C, mean=b),
    "noise_std must be positive.*a millionth": lambda: pc.cgls(A, b, noise_std=0),
    "noise_std must be positive, not -1": lambda: pc.cgls(A, b, noise_std=[1, -1]),
    "noise_std has length 3": lambda: pc.cgls(A, b, noise_std=[1, 1, 1]),
    "noise_std and noise_cov": lambda: pc.cgls(A, b, noise_std=1, noise_cov=N),
    "noise_std and relative_noise": lambda: pc.calibrate(A, b, noise_std=1, relative_noise=b),
    "noise_cov and relative_noise": lambda: pc.calibrate(A, b, noise_cov=N, relative_noise=b),
    "relative_noise has length 3": lambda: pc.calibrate(A, b, relative_noise=[1, 1, 1]),
    "relative_noise must be positive": lambda: pc.calibrate(A, b, relative_noise=[1, -1]),
    "noise_cov has shape": lambda: pc.cgls(A, b, noise_cov=C),
    "noise_cov is zero": lambda: pc.cgls(A, b, noise_cov=0 * N),
    "noise_cov is indefinite": lambda: pc.cgls(A, b, noise_cov=-N),
    "noise_cov is not symmetric": lambda: pc.cgls(A, b, noise_cov=np.triu(N)),
    "nothing is left.*state the scale": lambda: pc.posterior(A, 0 * b, noise_std=1),
    "tau must be positive": lambda: pc.cgls(A, b, tau=0),
    "maxiter must be a whole number": lambda: pc.cgls(A, b, maxiter=2.5),
    "callback must be a function": lambda: pc.cgls(A, b, callback=3),
    "x is None.*keep_iterates": lambda: pc.null_fraction(A, pc.cgls(A, b).iterates),
    "x has shape": lambda: pc.null_fraction(A, A.T),
    "result must come from cgls": lambda: pc.ritz_values(b),
    "v has shape": lambda: pc.smoothness_prior(3).apply(A),
    "count must be": lambda: pc.smoothness_prior(3).sample(0),
    "seed must be": lambda: pc.smoothness_prior(3).sample(1, seed=-1),
    "shape must have one to three": lambda: pc.matern_prior((2, 2, 2, 2), 1),
    "length has length 3, but needs 2": lambda: pc.matern_prior((4, 4), [1, 2, 3]),
    "boundary must be 'zero' or 'free'": lambda: pc.matern_prior(4, 1, boundary="neumann"),
    "points has shape": lambda: pc.kernel_prior(np.ones((2, 2, 2)), 1),
    "points has non-finite": lambda: pc.kernel_prior([0, np.nan], 1),
    "length must be positive, not -1": lambda: pc.kernel_prior(A, [1, 2, -1]),
    "smoothness must be positive": lambda: pc.kernel_prior(A, 1, 0),
    "smoothness must be at most": lambda: pc.kernel_prior(A, 1, 200),
    "std must be positive": lambda: pc.kernel_prior(A, 1, std=0),
    "w has length 2, but needs 3": lambda: pc.smoothness_prior(3).weighted(b),
    "w has shape": lambda: pc.matern_prior((3, 2), 1).weighted(A),
    "free has shape.*needs 3 rows": lambda: pc.smoothness_prior(3, free=A),
    "free has zero or dependent": lambda: pc.smoothness_prior(3, free=np.ones((3, 2))),
    "b is fitted exactly": lambda: pc.calibrate(A, 0 * b),
    "no scale can be fitted": lambda: pc.calibrate(0 * A, b),
    "length must be positive": lambda: pc.matern_prior(4, 0),
    "length is too extreme": lambda: pc.matern_prior(4, 1e-200),
    "order = 1000 is too high": lambda: pc.matern_prior((10, 10), 3, 1000, boundary="zero"),
    "order = 500 is too high": lambda: pc.matern_prior(10, 0.1, 500),
    "scale is too extreme": lambda: pc.matern_prior(4, 1, scale=1e200),
    "angles is empty": lambda: pc.parallel_beam(4, [], [0]),
    "source_to_origin.*inside the image": lambda: pc.fan_beam(4, [0], [0], **FAN),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_named(message):
    with pytest.raises((ValueError, TypeError), match=message):
        BAD[message]()


def test_an_object_of_another_library_is_refused_by_its_type():
    covariance = mne.Covariance(N, ["left", "right"], [], [], 10)
    with pytest.raises(ValueError, match=r"^noise_cov must hold real numbers.*this Covariance"):
        pc.cgls(A, b, noise_cov=covariance)
    close(pc.cgls(A, 9 * b, noise_cov=covariance.data).x, pc.cgls(A, 9 * b, noise_cov=N).x)


DAYS = np.array(["2020-01-01", "2020-01-03"], "datetime64[us]")


@pytest.mark.parametrize(
    "points",
    [
        DAYS,
        list(zip([0.5, 1.5], DAYS, strict=True)),
        list(zip([0.5, 1.5], DAYS - DAYS[0], strict=True)),
        list(zip([0.5, 1.5], DAYS.tolist(), strict=True)),
        pd.DataFrame({"depth": [0.5, 1.5], "time": DAYS}),
    ],
)
def test_dates_are_refused_with_a_formula_for_days(points):
    with pytest.raises(ValueError, match="points holds dates.*np.timedelta64"):
        pc.kernel_prior(points, 1)
    days = (DAYS - DAYS.min()) / np.timedelta64(1, "D")
    close(pc.kernel_prior(days, 1).apply([1, 0]), pc.kernel_prior([0, 2], 1).apply([1, 0]))
