"""Keeps each export parsed once, and merges what overlapping files say."""
