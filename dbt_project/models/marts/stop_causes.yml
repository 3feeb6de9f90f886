models:
  - name: stop_causes
    description: >
      One row for each alarm that kept the farm's turbines stopped, the longest downtime first.
    data_tests:
      - unique_key:
          name: stop_causes_key
          arguments:
            columns: [root_code, category, component]
