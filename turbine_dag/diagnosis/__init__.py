"""Diagnosis by process control, clustering and trees, after Hsu et al. (2020)."""
