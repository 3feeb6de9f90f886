"""One account of every turbine's time, in which SCADA and the alarm log check each other."""
