"""Runs steps, ours and a farm's own, without Dagster."""
