models:
  - name: int_losses
    description: One row for each turbine, month and alarm that cost hours, with the energy lost.
    columns:
      - name: turbine
        description: The turbine's name.
      - name: month
        description: As YYYY-MM.
      - name: is_stop
        description: Whether the turbine stood, rather than ran held down.
      - name: code
        description: The alarm's code, if there is one.
      - name: category
        description: The kind of cause.
      - name: component
        description: The component concerned.
      - name: hours
        description: Hours stopped or held down.
      - name: unmeasured_hours
        description: Those whose loss is unknown.
      - name: lost_kwh
        description: Energy lost in the rest.

unit_tests:
  - name: loss_follows_the_curve_or_is_unknown
    model: int_losses
    overrides:
      macros: {is_incremental: false}
    given:
      - input: ref('int_interruptions')
        format: csv
        rows: |
          turbine,time,is_stop,code,hours
          T1,2021-01-01 00:00:00,true,no output,0.125
          T1,2021-01-01 00:10:00,true,no row,0.125
          T1,2021-01-01 00:20:00,true,off the curve,0.125
          T1,2021-01-01 00:30:00,true,still producing,0.125
          T1,2021-01-01 00:40:00,false,curtailed,0.125
          T1,2021-01-01 00:50:00,false,no power,0.125
          T2,2021-01-01 00:00:00,true,part of an hour,0.125
          T2,2021-01-01 00:10:00,true,part of an hour,0.125
      - input: ref('stg_scada')
        format: csv
        rows: |
          turbine,time,possible_kw,output_kw,row_minutes
          T1,2021-01-01 00:00:00,660,,10
          T1,2021-01-01 00:20:00,,0,10
          T1,2021-01-01 00:30:00,600,650,10
          T1,2021-01-01 00:40:00,600,200,10
          T1,2021-01-01 00:50:00,600,,10
          T2,2021-01-01 00:00:00,800,600,60
          T2,2021-01-01 00:10:00,800,600,60
    expect:
      format: csv
      rows: |
        code,lost_kwh,unmeasured_hours
        no output,82.5,0
        no row,,0.125
        off the curve,,0.125
        still producing,0,0
        curtailed,50,0
        no power,,0.125
        part of an hour,200,0
