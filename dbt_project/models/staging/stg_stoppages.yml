models:
  - name: stg_stoppages
    description: One row for each time a turbine stood still.
