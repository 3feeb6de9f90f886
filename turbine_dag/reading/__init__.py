"""Turns one export file into a frame in our names, units and time zone."""
