"""A seeded wind farm with known faults, for the demo and for testing the analyses."""
