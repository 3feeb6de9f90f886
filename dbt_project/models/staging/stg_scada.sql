select
    turbine,
    {{ utc('time') }} as time,
    state,
    standard_wind_ms,
    is_neighbours_wind,
    output_kw,
    possible_kw,
    is_at_set_point,
    row_minutes
from {{ source('lake', 'operating_states') }}
