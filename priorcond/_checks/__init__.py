"""Checks of a caller's arguments: their numbers, their labels, and the memory that they need."""
