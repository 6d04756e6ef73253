"""Print the tables of docs/performance.md, or those of the named modules."""

import os
import platform
import sys

import numpy as np
import scipy
from threadpoolctl import threadpool_info

from . import error_bars, inference, peers, questions, reliability, sizes, sliders, switches

blas = threadpool_info()[0]
print(
    f"{platform.machine()}, {os.cpu_count()} cores; Python {platform.python_version()}, "
    f"NumPy {np.__version__}, SciPy {scipy.__version__}; {blas['internal_api']} "
    f"({blas.get('architecture')}) on {blas['num_threads']} threads"
)
PARTS = [peers, sizes, inference, error_bars, questions, switches, reliability, sliders]
for part in PARTS:
    if part.__name__.split(".")[-1] in sys.argv[1:] or not sys.argv[1:]:
        for table in part.tables() if hasattr(part, "tables") else [part.table()]:
            print(f"\n{table._repr_markdown_()}", flush=True)
