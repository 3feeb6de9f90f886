"""What to run when: for `turbine-dag run`, the daemon and the launchpad alike."""
