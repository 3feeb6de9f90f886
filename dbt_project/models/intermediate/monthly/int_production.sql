with months as (
    select
        scada.turbine,
        date_trunc('month', scada.time) as month_start,
        sum(greatest(output_kw, 0)) / 6 as kwh,
        sum(greatest(output_kw, 0)) filter (scada.time < spans.end_time) / 6 as covered_kwh
    from {{ ref('stg_scada') }} as scada
    asof left join {{ ref('stg_covered_spans') }} as spans
        on scada.turbine = spans.turbine and scada.time >= spans.start_time
    where output_kw is not null
    group by all
)

select turbine, {{ month_of('month_start') }} as month, kwh, covered_kwh from months
