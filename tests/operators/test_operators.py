"""Matrix-free operators, and Dask arrays on a cluster."""

import tracemalloc

import dask
import dask.array as da
import numpy as np
import pylops
import pytest
import scipy.sparse as sp
from distributed import Client, LocalCluster
from scipy.sparse.linalg import LinearOperator

import priorcond as pc
from priorcond._products.dask import dask_gram

from ..oracles import close, prescribed, single_precision, spd, white_prior

A, b = np.array([[1.0, 2, 0], [0, 1, 3]]), np.array([1.0, 2])


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
@pytest.mark.parametrize("wrong", [2 * A.T, -A.T, A.T[::-1], 1.001 * A.T, 0 * A.T, A, None])
def test_a_wrong_or_missing_adjoint_is_named(wrong, scale):
    rmatvec = None if wrong is None else (scale * wrong).__matmul__
    with pytest.raises(ValueError, match="The adjoint of A is (wrong|missing).*rmatvec"):
        pc.cgls(LinearOperator(A.shape, (scale * A).__matmul__, rmatvec), b)


def test_a_pylops_operator_without_adjoint_is_named():
    with pytest.raises(ValueError, match="The adjoint of A is missing"):
        pc.cgls(pylops.FunctionOperator(A.__matmul__, 2, 3), b)


def test_pylops_operators_on_images(rng):
    operator = pylops.Restriction((5, 6), [0, 3], axis=0) @ pylops.Smoothing2D((3, 3), (5, 6))
    data = rng.standard_normal(12)
    close(pc.cgls(operator, data).x, np.linalg.pinv(operator.todense()) @ data)


def test_an_operator_may_work_in_place():
    def double(v):
        v *= 2
        return v

    close(pc.cgls(LinearOperator((2, 2), double, double, dtype=float), b).x, b / 2)


def test_an_operator_that_rounds_to_float32_does_not_drift(rng):
    M, inverse = prescribed(rng, 30, 20, 10, rank=8)
    M, data = M.astype("f4"), rng.standard_normal(30)
    close(pc.cgls(single_precision(M), data).x, inverse @ data, 1e-4)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("case", ["plain", "variances", "matern", "correlated"])
def test_dask_blocks_stay_on_the_workers(client, rng, monkeypatch, case):
    M, B = prescribed(rng, 20, 240)[0].astype("f4"), rng.standard_normal((20, 3))
    options = {
        "plain": {"noise_std": 0.3},
        "variances": {"noise_std": 0.3, "prior": pc.Prior.from_covariance(rng.uniform(1, 2, 240))},
        "matern": {"noise_std": 0.3, "prior": pc.matern_prior(240, 1, mean=0.1)},
        "correlated": {"noise_cov": 0.3 * spd(rng, 20, 3)},
    }[case]
    remote = da.from_array(M, chunks=(20, 120)).persist()
    fetched, gather = [], client.gather

    def spy(*args, **kwargs):
        result = gather(*args, **kwargs)
        fetched.append(count_numbers(result))
        return result

    monkeypatch.setattr(client, "gather", spy)
    single, many = pc.cgls(remote, B[:, 0], **options), pc.cgls_many(remote, B, **options)
    close(single.x, pc.cgls(M, B[:, 0], **options).x)
    close(many.x, pc.cgls_many(M, B, **options).x)
    assert max(fetched) == many.x.size < 20 * 120  # nothing larger than the answer came back


def count_numbers(value):
    return value.size if isinstance(value, np.ndarray) else sum(map(count_numbers, value))


@pytest.mark.parametrize(
    ("M", "message"),
    [(A + 1j, "A is complex"), (A * np.nan, "A has non-finite"), (b, "A must be a matrix")],
)
def test_bad_dask_arrays_are_named(M, message):
    with pytest.raises(ValueError, match=message):
        pc.cgls(da.from_array(M), b)


@pytest.mark.parametrize("layout", [sp.csr_array, sp.csc_matrix, sp.coo_matrix])
def test_dask_blocks_may_be_sparse(rng, layout):
    M = rng.standard_normal((9, 14)) * (rng.random((9, 14)) < 0.5)
    remote, B = da.from_array(M, chunks=(4, 5)).map_blocks(layout), rng.standard_normal((9, 3))
    close(pc.cgls(remote, B[:, 0]).x, np.linalg.pinv(M) @ B[:, 0])
    close(pc.cgls_many(remote, B).x, np.linalg.pinv(M) @ B)
    close(
        pc.posterior(remote, B[:, 0], prior=white_prior(M), noise_std=1).std ** 2,
        np.diag(np.linalg.inv(M.T @ M + np.eye(14))),
    )


@pytest.mark.parametrize("scheduler", ["cluster", "threads"])
@pytest.mark.parametrize("chunks", [(9, 14), (9, 7), (4, 5), (5, 2)])  # 1, 2, 3 and 7 terms
@pytest.mark.parametrize("kinds", ["sparse", "dense", "mixed"])
def test_the_gram_matrix_of_dask_blocks_is_the_dense_product(client, rng, scheduler, chunks, kinds):
    M, weights = rng.integers(-2, 3, (9, 14)).astype("f4"), rng.uniform(0, 2, 14)
    remote = da.from_array(M, chunks=chunks)
    if kinds != "dense":
        is_mixed = kinds == "mixed"
        remote = remote.map_blocks(lambda B: B if is_mixed and B.sum() > 0 else sp.csr_array(B))
    with dask.config.set(scheduler=client if scheduler == "cluster" else scheduler):
        close(dask_gram(remote, "A", weights), M * weights @ M.T)


@pytest.mark.parametrize(
    ("density", "rows", "columns", "most"),
    [(0.002, 1, 40, 3), (0.2, 1, 16, 16), (0.2, 4, 16, 4)],  # at 0.2 the terms fill in
)
def test_the_memory_of_a_gram_matrix_from_sparse_dask_blocks(rng, density, rows, columns, most):
    M = sp.random_array((600, 100 * columns), density=density, rng=rng).toarray()
    remote = da.from_array(M, chunks=(600 // rows, 100))
    remote = remote.map_blocks(sp.csr_array).persist(scheduler="sync")
    with dask.config.set(scheduler="sync"):  # with threads, the peak varies from run to run
        tracemalloc.start()
        G = dask_gram(remote, "A", np.ones(M.shape[1]))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    close(G, M @ M.T)
    assert peak < most * G.nbytes


@pytest.mark.parametrize("function", [pc.cgls, pc.cgls_many, pc.calibrate])
def test_masks_inside_dask_arrays_count(function):
    with pytest.raises(ValueError, match="A has masked entries"):
        function(da.ma.masked_greater(da.from_array(A, chunks=1), 2), b)
    with pytest.raises(ValueError, match="[bB] has masked entries.*noise_std=inf"):
        function(A, da.ma.masked_greater(da.from_array(b), 1))


def test_masked_dask_data_can_be_left_out():
    holed, unmasked = (da.ma.masked_greater(da.from_array(M), top) for M, top in [(b, 1), (A, 9)])
    close(pc.cgls(unmasked, holed, noise_std=[1e-3, np.inf]).x, A[0] / 5)
