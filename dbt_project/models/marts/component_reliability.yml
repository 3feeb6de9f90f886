models:
  - name: component_reliability
    description: >
      One row for each component with a fault stoppage or a logbook entry, over the whole farm.
    data_tests:
      - unique_key:
          name: component_reliability_key
          arguments:
            columns: [component]
      - relationships:
          name: component_reliability_faults_have_causes
          arguments:
            column_name: component
            to: ref('stop_causes')
            field: component
          config:
            where: fault_stops > 0
