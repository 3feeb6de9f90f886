models:
  - name: data_coverage
    description: >
      One row for each turbine and month, from its first to its last with SCADA data or a log.
    data_tests:
      - unique_key:
          name: data_coverage_key
          arguments:
            columns: [turbine, month]
