"""Cells to meaning."""
