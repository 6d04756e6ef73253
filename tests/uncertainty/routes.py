"""Send the posterior down one route, whatever the size of the problem, and count its work."""

from functools import partial

from scipy.sparse.linalg import LinearOperator, aslinearoperator

from priorcond.uncertainty import _choice

ROUTES = ["Gram", "QR", "stacked form", "data form"]


def make(route, system):
    if route == "Gram":
        return (_choice.TallGram if system.m > system.n else _choice.WideGram)(system)
    if route == "QR":
        return _choice.QR(system)
    iteration = _choice.Iteration(system)
    if route != "iteration":
        iteration._forms = [iteration._forms[0 if route == "stacked form" else -1]]
    return iteration


def force(monkeypatch, route):
    """Take one of ``ROUTES``, or "iteration" for a race between the two forms."""
    monkeypatch.setattr(_choice, "routes_for", lambda system: [partial(make, route)])


def counted(A, calls):
    A = aslinearoperator(A)
    forward, adjoint = (lambda v, M=M: calls.append(1) or M @ v for M in (A, A.T))
    return LinearOperator(A.shape, forward, adjoint, dtype=float)
