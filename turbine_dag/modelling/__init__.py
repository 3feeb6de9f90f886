"""What every model shares: how it is split, scored, stored and loaded."""
