"""Send the posterior down one method, whatever the size of the problem, and count its work."""

from functools import partial

from scipy.sparse.linalg import LinearOperator, aslinearoperator

from priorcond.uncertainty import _choice

METHODS = ["Gram", "QR", "stacked form", "data form"]


def make(method, system):
    if method == "Gram":
        return (_choice.TallGram if system.m > system.n else _choice.WideGram)(system)
    if method == "QR":
        return _choice.QR(system)
    iteration = _choice.Iteration(system)
    if method != "iteration":
        iteration._forms = [iteration._forms[0 if method == "stacked form" else -1]]
    return iteration


def force(monkeypatch, method):
    """Take one of ``METHODS``, or "iteration" for a race between the two forms."""
    monkeypatch.setattr(_choice, "methods_for", lambda system: [partial(make, method)])


def counted(A, calls):
    A = aslinearoperator(A)
    forward, adjoint = (lambda v, M=M: calls.append(1) or M @ v for M in (A, A.T))
    return LinearOperator(A.shape, forward, adjoint, dtype=float)
