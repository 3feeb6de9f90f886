"""Shewhart charts of daily means, after Hsu et al. (2020), allowing for load and weather."""
