with bins as (
    select
        turbine,
        {{ wind_bin('standard_wind_ms') }} as wind_bin_ms,
        avg(standard_wind_ms) as mean_wind,
        quantile_cont(output_kw, [0.1, 0.5, 0.9]) as quantiles,
        count(*) as rows
    from {{ ref('stg_scada') }}
    anti join {{ ref('int_interruptions') }} using (turbine, time)
    where state in ('producing', 'waiting_for_wind')
        and standard_wind_ms is not null
        and not is_neighbours_wind
    group by all
    having count(*) >= 3
)

select
    turbine,
    wind_bin_ms,
    {{ rounded('mean_wind', 3) }} as wind_speed_ms,
    round(quantiles[2], 2) as power_kw,
    round(quantiles[1], 2) as power_p10_kw,
    round(quantiles[3], 2) as power_p90_kw,
    bins.rows
from bins
