"""Ranks the findings of every analysis into one list of what to inspect next."""
