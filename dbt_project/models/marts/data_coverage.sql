with scada as (
    select
        turbine,
        date_trunc('month', date)::timestamp as month_start,
        sum(days.rows) as rows,
        sum(valid_rows) as valid_rows,
        count_if(is_complete) as complete_days
    from {{ source('lake', 'daily_aggregates') }} as days
    group by all
),

logged as (
    select turbine, month_start, sum({{ hours_between('start_time', 'end_time') }}) as hours
    from ({{ spans_by_month(source('lake', 'log_coverage')) }})
    group by all
),

flagged as (
    select turbine, month, sum(findings.rows) as flagged_values
    from {{ source('lake', 'data_quality') }} as findings
    where check_name in ('range', 'sentinel', 'frozen')
    group by all
),

-- A month with nothing at all is the worst coverage, so it gets a row too.
month_starts as (
    select
        turbine,
        unnest(generate_series(min(month_start), max(month_start), interval 1 month)) as month_start
    from (
        select turbine, month_start from scada
        union select turbine, month_start from logged
        union select turbine, date_trunc('month', start_time) from {{ ref('stg_downtime') }}
        union select turbine, month_start from {{ ref('stg_covered_spans') }}
    )
    group by turbine
),

months as (
    select *, {{ month_of('month_start') }} as month, 24 * day(last_day(month_start)) as month_hours
    from month_starts
)

select
    turbine,
    month,
    6 * month_hours as expected_rows,
    coalesce(scada.rows, 0)::bigint as rows,
    coalesce(scada.valid_rows, 0)::bigint as valid_rows,
    coalesce(scada.complete_days, 0)::bigint as complete_days,
    coalesce(flagged.flagged_values, 0)::bigint as flagged_values,
    round(coalesce(scada.valid_rows, 0) / expected_rows, 6) as scada_share,
    round(coalesce(logged.hours, 0), 6) as log_hours,
    round(log_hours / month_hours, 6) as log_share
from months
left join scada using (turbine, month_start)
left join logged using (turbine, month_start)
left join flagged using (turbine, month)
