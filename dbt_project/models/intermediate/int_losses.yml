models:
  - name: int_losses
    description: One row for each turbine, month and alarm that cost hours, with the energy lost.

unit_tests:
  - name: loss_follows_the_curve_or_is_unknown
    model: int_losses
    given:
      - input: ref('power_curve')
        format: csv
        rows: |
          turbine,wind_bin_ms,wind_speed_ms,power_kw
          T1,8,8,600
          T1,8.5,8.5,840
          T2,16,16,1800
      - input: ref('int_interruptions')
        format: csv
        rows: |
          turbine,time,is_stop,code,hours
          T1,2021-01-01 00:00:00,true,between points,0.125
          T1,2021-01-01 00:10:00,true,no wind,0.125
          T1,2021-01-01 00:20:00,true,off the curve,0.125
          T1,2021-01-01 00:30:00,true,still producing,0.125
          T1,2021-01-01 00:40:00,false,curtailed,0.125
          T1,2021-01-01 00:50:00,false,no power,0.125
          T2,2021-01-01 00:00:00,true,storm,0.125
      - input: ref('stg_scada')
        format: csv
        rows: |
          turbine,time,wind_speed_ms,power_kw
          T1,2021-01-01 00:00:00,8.125,
          T1,2021-01-01 00:20:00,12,0
          T1,2021-01-01 00:30:00,8,650
          T1,2021-01-01 00:40:00,8,300
          T1,2021-01-01 00:50:00,8,
          T2,2021-01-01 00:00:00,27,-5
    expect:
      format: csv
      rows: |
        code,lost_kwh,unmeasured_hours
        between points,82.5,0
        no wind,,0.125
        off the curve,,0.125
        still producing,0,0
        curtailed,50,0
        no power,,0.125
        storm,225,0
