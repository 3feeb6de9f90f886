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
  - name: curve_ignores_stops_spikes_and_thin_bins
    model: power_curve
    given:
      - input: ref('stg_scada')
        format: csv
        rows: |
          turbine,time,standard_wind_ms,output_kw,state,is_neighbours_wind
          T1,2021-01-01 00:00:00,7.75,590,producing,false
          T1,2021-01-01 00:10:00,8,600,producing,false
          T1,2021-01-01 00:20:00,8.2,9000,producing,false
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
        - {wind_bin_ms: 8, power_kw: 600}
