-- A logged stoppage is covered time by definition, so stopped hours never exceed covered ones.
with spans as (
    select turbine, {{ utc('start_time') }} as start_time, {{ utc('end_time') }} as end_time
    from {{ source('lake', 'log_coverage') }}
    union
    select turbine, start_time, end_time
    from {{ ref('stg_stoppages') }}
),

marked as (
    select
        *,
        coalesce(start_time > {{ latest_earlier_end('start_time, end_time') }}, true) as is_first
    from spans
),

numbered as (
    select
        *,
        count_if(is_first) over (partition by turbine order by start_time, end_time) as span
    from marked
),

merged as (
    select turbine, min(start_time) as start_time, max(end_time) as end_time
    from numbered
    group by turbine, span
),

by_month as (
    select
        *,
        unnest(range(date_trunc('month', start_time), end_time, interval 1 month)) as month_start
    from merged
    where start_time < end_time
)

select
    turbine,
    month_start,
    greatest(start_time, month_start) as start_time,
    least(end_time, month_start + interval 1 month) as end_time
from by_month
