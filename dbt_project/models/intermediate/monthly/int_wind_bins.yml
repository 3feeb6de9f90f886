models:
  - name: int_wind_bins
    description: One row for each turbine, month and 0.5 m/s wind bin with normal running.
    columns:
      - name: turbine
        description: The turbine's name.
      - name: month
        description: As YYYY-MM.
      - name: wind_bin_ms
        description: The centre of the bin.
      - name: summed_wind_ms
        description: The sum of its wind speeds.
      - name: outputs_kw
        description: The power of each of its intervals.

unit_tests:
  - name: only_normal_running_by_its_own_wind_counts
    model: int_wind_bins
    overrides:
      macros: {is_incremental: false}
    given:
      - input: ref('stg_scada')
        format: csv
        rows: |
          turbine,time,standard_wind_ms,output_kw,state,is_neighbours_wind
          T1,2021-01-01 00:00:00,7.75,590,producing,false
          T1,2021-01-01 00:10:00,8,600,producing,false
          T1,2021-01-01 00:20:00,8,9000,producing,false
          T1,2021-01-01 00:30:00,8,-4,stopped_in_wind,false
          T1,2021-01-01 00:40:00,8,200,producing,false
          T1,2021-01-01 00:50:00,8.25,700,producing,false
          T1,2021-01-01 01:00:00,8,300,curtailed,false
          T1,2021-01-01 01:10:00,8,400,producing,true
      - input: ref('int_interruptions')
        rows:
          - {turbine: T1, time: "2021-01-01 00:40:00"}
    expect:
      rows:
        - {wind_bin_ms: 8, summed_wind_ms: 23.75}
        - {wind_bin_ms: 8.5, summed_wind_ms: 8.25}
