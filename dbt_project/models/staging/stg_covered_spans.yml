models:
  - name: stg_covered_spans
    description: >
      One row for each turbine, month and unbroken span that SCADA or the alarm log accounts for.
    columns:
      - name: turbine
        description: The turbine's name.
      - name: month_start
        description: The first instant of the month, in UTC.
      - name: start_time
        description: When it began, in UTC.
      - name: end_time
        description: When it ended, in UTC.

unit_tests:
  - name: covered_spans_split_at_the_month
    model: stg_covered_spans
    given:
      - input: source('lake', 'accounted_spans')
        format: csv
        rows: |
          turbine,start_time,end_time
          T1,2021-01-20 00:00:00+00,2021-02-12 00:00:00+00
          T1,2021-02-20 00:00:00+00,2021-03-01 00:00:00+00
    expect:
      format: csv
      rows: |
        start_time,end_time
        2021-01-20 00:00:00,2021-02-01 00:00:00
        2021-02-01 00:00:00,2021-02-12 00:00:00
        2021-02-20 00:00:00,2021-03-01 00:00:00
