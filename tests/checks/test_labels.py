"""Entries are matched by position, so labels in different orders are refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import priorcond as pc

from ..oracles import close

A, b = np.array([[1.0, 2, 0], [0, 1, 3]]), np.array([10.0, 20])
C, N = np.diag([1.0, 2, 3]) + 0.5, np.array([[2.0, 1], [1, 3]])


def with_pandas(values, *labels):
    return (pd.Series if len(labels) == 1 else pd.DataFrame)(values, *map(list, labels))


def with_xarray(values, *labels):
    return xr.DataArray(values, [(f"axis{i}", list(names)) for i, names in enumerate(labels)])


def prior(C, **options):
    return pc.Prior.from_covariance(C, **options)


# Each takes the labelling function, and the labels of the data and of the unknowns.
CALLS = {
    "b": lambda L, d, u: pc.cgls(L(A, "pq", "xyz"), L(b, d)).x,
    "B": lambda L, d, u: pc.cgls_many(L(A, "pq", "xyz"), L(N, d, "01")).x,
    "noise_std": lambda L, d, u: pc.cgls(A, L(b, "pq"), noise_std=L(b / 99, d)).x,
    "noise_cov": lambda L, d, u: pc.cgls(L(A, "pq", "xyz"), b, noise_cov=L(N, d, d)).x,
    "prior": lambda L, d, u: pc.cgls(L(A, "pq", "xyz"), b, prior=prior(L(C, u, u))).x,
    "mean": lambda L, d, u: prior(L(C, "xyz", "xyz"), mean=L(C[0], u)).mean,
    "C's columns": lambda L, d, u: prior(L(C, "xyz", u)).variance,
    "x": lambda L, d, u: pc.null_fraction(L(A, "pq", "xyz"), L(C[0], u)),
}


@pytest.mark.parametrize("label", [with_pandas, with_xarray])
@pytest.mark.parametrize("name", CALLS)
def test_the_same_labels_in_another_order_are_refused(name, label):
    aligned = CALLS[name](label, "pq", "xyz")
    close(CALLS[name](label, "rs", "uvw"), aligned, 0)  # other labels say nothing about order
    with pytest.raises(ValueError, match="labels of .* are those of .* in another order") as caught:
        CALLS[name](label, "qp", "zxy")
    assert name in str(caught.value)


@pytest.mark.parametrize("last", [with_pandas([2.0], "z"), [2.0]], ids=["labelled", "plain"])
def test_labels_pass_through_blocks(last):
    def solve(order):
        joined = pc.Prior.from_blocks([prior(with_pandas(N, order, order)), prior(last)])
        return pc.cgls(with_pandas(A, "pq", "xyz"), b, prior=joined).x

    close(A @ solve("xy"), b)
    with pytest.raises(ValueError, match="the prior.*another order"):
        solve("yx")


def test_blocks_that_each_count_from_zero_are_quiet():
    joined = pc.Prior.from_blocks([prior([2.0]), prior(pd.DataFrame(N))])
    close(A @ pc.cgls(pd.DataFrame(A), b, prior=joined).x, b)


@pytest.mark.parametrize("last", [with_pandas([2.0], "z"), [2.0]], ids=["labelled", "plain"])
def test_weights_lend_their_labels_to_blocks_that_have_none(last):
    def solve(order):
        joined = pc.Prior.from_blocks([prior(N), prior(last)]).weighted(with_pandas(C[0], order))
        return pc.cgls(with_pandas(A, "pq", "xyz"), b, prior=joined).x

    close(A @ solve("xyz"), b)
    with pytest.raises(ValueError, match="the prior.*another order"):
        solve("yxz")


def test_weights_with_a_default_index_hide_no_reordering():
    def solve(order):
        joined = pc.Prior.from_blocks([prior(with_pandas(N, order, order)), prior([2.0])])
        return pc.cgls(with_pandas(A, "pq", "xyz"), b, prior=joined.weighted(pd.Series(C[0]))).x

    close(A @ solve("xy"), b)
    with pytest.raises(ValueError, match="the prior.*another order"):
        solve("yx")
