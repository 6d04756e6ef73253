"""The Gaussian posterior, to a known accuracy.

With whitened data d and the prior N(μ, C), where C = F Fᵀ and G = A C Aᵀ, it has

    the mean        μ + C Aᵀ(G + I)⁻¹(d − A μ),  which minimises ‖d − A x‖² + ‖F⁻¹(x − μ)‖²,
    the covariance  Σ = C − C Aᵀ(G + I)⁻¹A C = F (ÃᵀÃ + I)⁻¹Fᵀ,  where Ã = A F.

The Woodbury identity links the two forms of Σ. A draw is the mean for d + e and μ + F w, where e
and w are white noise (randomize-then-optimize). ``_posterior.py`` states each task,
``_choice.py`` picks a method, and the method returns the result with its estimated error.

    method      factorises            the mean, for μ = 0        the variance of vᵀx
    ---------   -------------------   ------------------------   --------------------------------
    wide Gram   G + I                 C Aᵀ(G + I)⁻¹d             uᵀC u + ‖z‖², where u = v − Aᵀz
                                                                 and z = (G + I)⁻¹A C v
    tall Gram   ÃᵀÃ + I = L Lᵀ        F (L Lᵀ)⁻¹Ãᵀd              ‖L⁻¹Fᵀv‖²
    QR          [Ã; I] or [Ãᵀ; I]     least squares, unsquared   the same squares, through Q and R
    iteration   nothing               CGLS on [A; B] or [A I]    vᵀΣ v, as Σ v is the mean for
                                                                 d = 0 and μ = C v

Free directions are fitted first, by ``System.split``. The methods solve for what is left.
"""

from ._posterior import Posterior, posterior

__all__ = ["Posterior", "posterior"]
