{# Above this wind speed a turbine is at rated power, so the curve may be carried on level. #}
{% set rated_from_ms = 15 %}

with curve as (
    select
        *,
        coalesce(
            (last(power_kw) over neighbours - first(power_kw) over neighbours)
            / nullif(last(wind_speed_ms) over neighbours - first(wind_speed_ms) over neighbours, 0),
            0
        ) as slope
    from {{ ref('power_curve') }}
    window neighbours as (
        partition by turbine order by wind_bin_ms rows between 1 preceding and 1 following
    )
),

observed as (
    select
        interruptions.*,
        scada.wind_speed_ms,
        scada.power_kw,
        {{ wind_bin('scada.wind_speed_ms') }} as wind_bin_ms
    from {{ ref('int_interruptions') }} as interruptions
    left join {{ ref('stg_scada') }} as scada using (turbine, time)
),

expected as (
    select
        observed.*,
        case
            when curve.wind_bin_ms = observed.wind_bin_ms
                then curve.power_kw + curve.slope * (observed.wind_speed_ms - curve.wind_speed_ms)
            when curve.wind_bin_ms >= {{ rated_from_ms }} then curve.power_kw
        end as expected_kw
    from observed
    asof left join curve
        on observed.turbine = curve.turbine and observed.wind_bin_ms >= curve.wind_bin_ms
),

-- No more is lost than the interval fell short by, whatever the log says. A stopped turbine needs
-- no power reading; a running one does.
lost as (
    select
        *,
        case when expected_kw is not null and (is_stop or power_kw is not null) then
            greatest(least(expected_kw * hours, (expected_kw - greatest(power_kw, 0)) / 6), 0)
        end as lost_kwh
    from expected
)

select
    turbine,
    {{ month_of('time') }} as month,
    is_stop,
    code,
    category,
    component,
    sum(hours) as hours,
    sum(if(lost_kwh is null, hours, 0)) as unmeasured_hours,
    sum(lost_kwh) as lost_kwh
from lost
group by all
