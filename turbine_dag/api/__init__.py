"""What `import turbine_dag` offers. Every command loads it, so its imports wait for a call."""
