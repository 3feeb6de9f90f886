-- Cutting spans into 10-minute pieces splits them at each month's end, and lets them meet the
-- SCADA rows in an equi-join.
with spans as (
    select turbine, start_time, end_time, true as is_stop, code, category, component
    from {{ ref('stg_downtime') }}
    where start_time < end_time
    union all
    select turbine, start_time, end_time, false, code, category, component
    from {{ ref('stg_reductions') }}
),

cut as (
    select
        *,
        unnest(
            range(time_bucket(interval 10 minute, start_time), end_time, interval 10 minute)
        ) as time
    from spans
    -- Only to save work. A span that crosses a month's end is sifted piece by piece, below.
    where date_trunc('month', start_time) < date_trunc('month', end_time)
        or not {{ is_kept("date_trunc('month', start_time)") }}
),

pieces as (
    select
        * exclude (start_time, end_time),
        {{ hours_between(
            'greatest(start_time, time)', 'least(end_time, time + interval 10 minute)'
        ) }} as hours
    from cut
    where not {{ is_kept("date_trunc('month', time)") }}
),

stopped as (
    select * from pieces where is_stop
),

reduced as (
    select pieces.*
    from pieces
    anti join stopped using (turbine, time)
    asof join {{ ref('stg_covered_spans') }} as covered
        on pieces.turbine = covered.turbine
        and pieces.time + interval 10 minute > covered.start_time
    where not is_stop and pieces.time < covered.end_time
),

held_without_alarm as (
    select
        turbine,
        time,
        false as is_stop,
        if(is_at_set_point, 'requested', 'unexplained') as category,
        'other' as component,
        1 / 6 as hours
    from {{ ref('stg_scada') }}
    anti join pieces using (turbine, time)
    where state = 'curtailed'
)

select * from stopped
union all by name
select * from reduced
union all by name
select * from held_without_alarm
