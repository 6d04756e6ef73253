"""Send the posterior down one route, whatever the size of the problem."""

from functools import partial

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
