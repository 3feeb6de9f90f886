"""Stationarity tests of every SCADA signal, and the features that result."""
