models:
  - name: int_interruptions
    description: >
      One row for each 10-minute interval of each stoppage, curtailment or derating.
      An interval that holds a stoppage belongs to it alone.

unit_tests:
  - name: a_stop_takes_its_intervals_from_a_curtailment
    model: int_interruptions
    given:
      - input: ref('stg_stoppages')
        rows:
          - {turbine: T1, start_time: "2021-01-01 00:00:00", end_time: "2021-01-01 00:15:00"}
      - input: ref('stg_reductions')
        rows:
          - {turbine: T1, start_time: "2021-01-01 00:00:00", end_time: "2021-01-01 00:40:00"}
      - input: ref('stg_covered_spans')
        format: csv
        rows: |
          turbine,month_start,start_time,end_time
          T1,2021-01-01,2021-01-01 00:00:00,2021-01-01 00:30:00
    expect:
      format: csv
      rows: |
        time,is_stop
        2021-01-01 00:00:00,true
        2021-01-01 00:10:00,true
        2021-01-01 00:20:00,false
