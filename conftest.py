"""Add ``--again`` to nbval."""

pytest_plugins = ["tests.notebooks.again"]
