"""The association-rule miner that weather rules and event rules share."""
