-- Cutting spans into 10-minute pieces splits them at each month's end, and lets them meet the
-- SCADA rows in an equi-join.
with spans as (
    select turbine, start_time, end_time, true as is_stop, root_code as code, category, component
    from {{ ref('stg_stoppages') }}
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
),

pieces as (
    select
        * exclude (start_time, end_time),
        {{ hours_between(
            'greatest(start_time, time)', 'least(end_time, time + interval 10 minute)'
        ) }} as hours
    from cut
),

stopped as (
    select * from pieces where is_stop
),

reduced as (
    select * from pieces
    anti join stopped using (turbine, time)
    semi join {{ ref('stg_covered_spans') }} as covered
        on pieces.turbine = covered.turbine
        and date_trunc('month', pieces.time) = covered.month_start
        and pieces.time + interval 10 minute > covered.start_time
        and pieces.time < covered.end_time
    where not is_stop
)

select * from stopped
union all
select * from reduced
