"""The ``priorcond`` command, which copies and runs the notebooks."""

from ._main import main

__all__ = ["main"]
