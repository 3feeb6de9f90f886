models:
  - name: stg_covered_spans
    description: One row for each turbine, month and unbroken span that the alarm log covers.

unit_tests:
  - name: covered_spans_merge_and_split_at_the_month
    model: stg_covered_spans
    given:
      - input: source('lake', 'log_coverage')
        format: csv
        rows: |
          turbine,start_time,end_time
          T1,2021-01-20 00:00:00+00,2021-02-10 00:00:00+00
          T1,2021-02-20 00:00:00+00,2021-03-01 00:00:00+00
      - input: ref('stg_stoppages')
        format: csv
        rows: |
          turbine,start_time,end_time
          T1,2021-01-22 00:00:00,2021-01-23 00:00:00
          T1,2021-02-09 00:00:00,2021-02-12 00:00:00
    expect:
      format: csv
      rows: |
        start_time,end_time
        2021-01-20 00:00:00,2021-02-01 00:00:00
        2021-02-01 00:00:00,2021-02-12 00:00:00
        2021-02-20 00:00:00,2021-03-01 00:00:00
