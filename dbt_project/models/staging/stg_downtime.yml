models:
  - name: stg_downtime
    description: One row for each part of a stoppage that one alarm accounts for.
