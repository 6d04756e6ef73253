"""Run the command line as ``python -m priorcond``."""

from .cli import main

raise SystemExit(main())
