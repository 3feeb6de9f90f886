"""What each turbine was doing in every ten minutes, from SCADA alone."""
