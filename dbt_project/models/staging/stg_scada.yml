models:
  - name: stg_scada
    description: One row for each turbine and 10-minute interval, with its state, wind and power.
