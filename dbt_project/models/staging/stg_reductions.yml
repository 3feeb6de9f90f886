models:
  - name: stg_reductions
    description: One row for each span in which an alarm curtailed or derated a running turbine.
    columns:
      - name: turbine
        description: The turbine's name.
      - name: start_time
        description: When it began, or an earlier one ended, in UTC.
      - name: end_time
        description: When it ended, in UTC.
      - name: code
        description: The alarm's code.
      - name: category
        description: The kind of cause.
      - name: component
        description: The component concerned.

unit_tests:
  - name: reductions_do_not_overlap
    model: stg_reductions
    given:
      - input: source('lake', 'events')
        format: csv
        rows: |
          turbine,start_time,end_time,message,is_stop
          T1,2021-01-01 00:00:00+00,2021-01-01 02:00:00+00,Curtailment,false
          T1,2021-01-01 00:30:00+00,2021-01-01 01:00:00+00,Curtailment,false
          T1,2021-01-01 01:00:00+00,2021-01-01 03:00:00+00,Power derated,false
          T1,2021-01-01 04:00:00+00,2021-01-01 05:00:00+00,Moderate icing,false
          T1,2021-01-01 06:00:00+00,2021-01-01 07:00:00+00,Curtailment stop,true
    expect:
      format: csv
      rows: |
        start_time,end_time
        2021-01-01 00:00:00,2021-01-01 02:00:00
        2021-01-01 02:00:00,2021-01-01 03:00:00
