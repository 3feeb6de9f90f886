models:
  - name: int_production
    description: One row for each turbine and month with a power reading.
    columns:
      - name: turbine
        description: The turbine's name.
      - name: month
        description: As YYYY-MM.
      - name: kwh
        description: Energy produced.
      - name: covered_kwh
        description: The part produced in covered hours.
