"""What Dagster's UI shows. All of it is read from the farm as it stands, not from one run."""
