"""Steps as Dagster's assets, checks and partitions, and the instance that records them."""
