"""Sliders that need no kernel: one frame for each value of a picture's main parameter."""

import inspect
import json
from html import escape
from pathlib import Path

import matplotlib.pyplot as plt

from priorcond import widgets

# For each picture: its main parameter, the slider's label, and what the picture shows.
MAIN = {
    "geometry": ("angle", "angle in degrees", "The two solutions, and the prior's ellipse"),
    "filter_factors": (
        "k",
        "step k",
        "The filters of PCGLS and of the MAP estimate, and the iterate",
    ),
    "residual_polynomial": ("k", "step k", "The residual polynomial over the eigenvalues"),
    "stopping_rules": ("k", "step k", "One step on the error, the L-curve and the GCV score"),
    "iteration": ("k", "step k", "The iterates of CGLS and PCGLS, and the true signal"),
    "deconvolution": ("noise_std", "noise σ", "The results of CGLS and PCGLS, and the true signal"),
    "tomography": ("length", "length λ in pixels", "The images of CGLS and PCGLS"),
}


def html(name: str, book: Path) -> str:
    """Draw the frames into the book, and return their slider for a page in its ``notebooks``."""
    plt.switch_backend("Agg")
    plt.style.use("default")
    picture, (parameter, label, description) = getattr(widgets, name), MAIN[name]
    values = list(widgets.SLIDERS[picture][parameter])
    (book / "_frames").mkdir(parents=True, exist_ok=True)
    for i, value in enumerate(values):
        figure = picture(**{parameter: value})
        figure.savefig(book / f"_frames/{name}_{i}.png", dpi=100, bbox_inches="tight")
        plt.close(figure)
    start = values.index(inspect.signature(picture).parameters[parameter].default)
    shown = [f"{value:g}" for value in values]
    return f"""<div class="frames" data-stem="../_frames/{name}_"
data-values="{escape(json.dumps(shown))}">
<label>{label}
<input type="range" min="0" max="{len(values) - 1}" value="{start}" autocomplete="off">
<output>{shown[start]}</output></label>
<a href="../_frames/{name}_{start}.png">
<img src="../_frames/{name}_{start}.png" alt="{escape(description)}, as the slider sets it."></a>
</div>"""
