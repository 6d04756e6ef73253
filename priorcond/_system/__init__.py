"""The whitened problem Ã = W A F, where C = F Fᵀ, and its factorisations.

``problem.py`` sets it up, and ``matrices.py`` forms Ã or its Gram matrix. ``singular.py``
decomposes those, and ``accuracy.py`` measures the errors.
"""
