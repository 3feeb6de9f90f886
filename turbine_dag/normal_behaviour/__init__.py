"""The one model of what a signal should read, behind alerts, control charts and their plots."""
