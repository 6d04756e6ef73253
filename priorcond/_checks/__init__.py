"""Arguments, the memory limit, warnings, progress bars and caching."""
