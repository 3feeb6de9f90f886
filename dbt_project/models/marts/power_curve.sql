with bins as (
    select
        turbine,
        wind_bin_ms,
        sum(summed_wind_ms) / sum(len(outputs_kw)) as mean_wind,
        list_aggregate(flatten(list(outputs_kw)), 'quantile_cont', [0.1, 0.5, 0.9]) as quantiles,
        sum(len(outputs_kw))::bigint as rows
    from {{ ref('int_wind_bins') }}
    group by all
    having sum(len(outputs_kw)) >= 3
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
