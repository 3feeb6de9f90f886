models:
  - name: stop_causes
    description: >
      One row for each root cause of the farm's stoppages, the longest downtime first.
    data_tests:
      - unique_key:
          name: stop_causes_key
          arguments:
            columns: [root_code, category, component]
