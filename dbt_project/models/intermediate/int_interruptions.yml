models:
  - name: int_interruptions
    description: >
      One row for each 10-minute interval of each stoppage, curtailment or derating,
      in the months that have changed.
      An interval that holds a stoppage belongs to it alone.
    columns:
      - name: turbine
        description: The turbine's name.
      - name: is_stop
        description: Whether the turbine stood, rather than ran held down.
      - name: code
        description: The alarm's code, if there is one.
      - name: category
        description: The kind of cause.
      - name: component
        description: The component concerned.
      - name: time
        description: The start of the 10-minute interval, in UTC.
      - name: hours
        description: The part of the interval that it took.

unit_tests:
  - name: a_stop_comes_before_an_alarm_and_an_alarm_before_scada
    model: int_interruptions
    given:
      - input: ref('stg_downtime')
        format: csv
        rows: |
          turbine,start_time,end_time,category
          T1,2021-01-01 00:00:00,2021-01-01 00:15:00,fault
      - input: ref('stg_reductions')
        format: csv
        rows: |
          turbine,start_time,end_time,category
          T1,2021-01-01 00:00:00,2021-01-01 00:40:00,grid
      - input: ref('stg_covered_spans')
        format: csv
        rows: |
          turbine,month_start,start_time,end_time
          T1,2021-01-01,2021-01-01 00:00:00,2021-01-01 00:30:00
      - input: ref('stg_scada')
        format: csv
        rows: |
          turbine,time,state,is_at_set_point
          T1,2021-01-01 00:20:00,curtailed,true
          T1,2021-01-01 01:00:00,curtailed,true
          T1,2021-01-01 01:10:00,curtailed,false
          T1,2021-01-01 01:20:00,producing,false
    expect:
      format: csv
      rows: |
        time,is_stop,category
        2021-01-01 00:00:00,true,fault
        2021-01-01 00:10:00,true,fault
        2021-01-01 00:20:00,false,grid
        2021-01-01 01:00:00,false,requested
        2021-01-01 01:10:00,false,unexplained
