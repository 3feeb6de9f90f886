-- A median needs every value, so each month's are kept, as a list.
with bins as (
    select
        turbine,
        date_trunc('month', time) as month_start,
        {{ wind_bin('standard_wind_ms') }} as wind_bin_ms,
        sum(standard_wind_ms) as summed_wind_ms,
        list(output_kw) as outputs_kw
    from {{ ref('stg_scada') }}
    anti join {{ ref('int_interruptions') }} using (turbine, time)
    where state in ('producing', 'waiting_for_wind')
        and standard_wind_ms is not null
        and not is_neighbours_wind
    group by all
)

select turbine, {{ month_of('month_start') }} as month, wind_bin_ms, summed_wind_ms, outputs_kw
from bins
