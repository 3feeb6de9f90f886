"""Finds the values that cannot be trusted, counts them, and averages the rest."""
