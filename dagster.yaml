# For `dagster dev` without DAGSTER_HOME. `turbine-dag ui` uses the farm's own instance.
telemetry:
  enabled: false
nux:
  enabled: false
