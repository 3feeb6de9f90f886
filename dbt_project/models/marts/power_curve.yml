models:
  - name: power_curve
    description: >
      One row for each turbine and 0.5 m/s wind bin with half an hour or more of normal running.
    data_tests:
      - unique_key:
          name: power_curve_key
          arguments:
            columns: [turbine, wind_bin_ms]

unit_tests:
  - name: curve_joins_months_and_ignores_spikes_and_thin_bins
    model: power_curve
    given:
      - input: ref('int_wind_bins')
        format: sql
        rows: |
          from (values
              ('T1', 8, 16, [590, 9000]), ('T1', 8, 7.7, [600]), ('T1', 8.5, 17, [700, 710])
          ) as bins (turbine, wind_bin_ms, summed_wind_ms, outputs_kw)
    expect:
      rows:
        - {wind_bin_ms: 8, wind_speed_ms: 7.9, power_kw: 600, rows: 3}
