with causes as (
    select
        code as root_code,
        category,
        component,
        arg_max(message, (start_time, turbine)) as root_message,
        count(distinct (turbine, stoppage_start)) as stops,
        count(distinct turbine) as turbines,
        round(sum(hours), 6) as hours,
        max(start_time) as last_start
    from {{ ref('stg_downtime') }}
    group by all
),

losses as (
    select
        code as root_code,
        category,
        component,
        sum(lost_kwh) as kwh,
        sum(unmeasured_hours) as unmeasured
    from {{ ref('int_losses') }}
    where is_stop
    group by all
)

select
    row_number() over by_downtime as rank,
    root_code,
    root_message,
    category,
    component,
    stops,
    turbines,
    hours,
    round(hours / nullif(sum(hours) over (), 0), 6) as hours_share,
    round(sum(hours) over by_downtime / nullif(sum(hours) over (), 0), 6) as cumulative_share,
    {{ rounded('losses.kwh', 2) }} as lost_kwh,
    round(coalesce(losses.unmeasured, 0), 6) as unmeasured_hours,
    last_start at time zone 'UTC' as last_time
from causes
left join losses using (root_code, category, component)
window by_downtime as (order by hours desc, stops desc, root_code, category, component)
