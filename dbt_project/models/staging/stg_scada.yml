models:
  - name: stg_scada
    description: One row for each turbine and 10-minute interval, with its state, wind and power.
    columns:
      - name: turbine
        description: The turbine's name.
      - name: time
        description: The start of the 10-minute interval, in UTC.
      - name: state
        description: What the turbine was doing.
      - name: standard_wind_ms
        description: The wind, corrected to air of 15 °C.
      - name: is_neighbours_wind
        description: Whether the wind was taken from other turbines.
      - name: output_kw
        description: Valid power.
      - name: possible_kw
        description: What its curve gives for that wind.
      - name: is_at_set_point
        description: Whether it ran at a lowered set point.
      - name: row_minutes
        description: The length of the SCADA row behind it.
