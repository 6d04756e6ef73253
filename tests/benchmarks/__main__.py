"""Print the tables of docs/performance.md."""

import os
import platform

import numpy as np
import scipy
from threadpoolctl import threadpool_info

from . import peers, sizes, sliders

blas = threadpool_info()[0]
print(
    f"{platform.machine()}, {os.cpu_count()} cores; Python {platform.python_version()}, "
    f"NumPy {np.__version__}, SciPy {scipy.__version__}; {blas['internal_api']} "
    f"({blas.get('architecture')}) on {blas['num_threads']} threads"
)
for part in (peers, sizes, sliders):
    print(f"\n{part.table()._repr_markdown_()}", flush=True)
print(f"\n{sizes.alone(sizes.posterior)}")
