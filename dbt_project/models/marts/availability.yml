models:
  - name: availability
    description: >
      One row for each turbine and month, with its time- and energy-based availability.
    data_tests:
      - unique_key:
          name: availability_key
          arguments:
            columns: [turbine, month]
