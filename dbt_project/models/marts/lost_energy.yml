models:
  - name: lost_energy
    description: >
      One row for each turbine, month, category and component that stopped or held down output.
    data_tests:
      - unique_key:
          name: lost_energy_key
          arguments:
            columns: [turbine, month, category, component]
      - relationships:
          name: lost_energy_months_have_availability
          arguments:
            column_name: (turbine, month)
            to: ref('availability')
            field: (turbine, month)
