select
    turbine,
    {{ utc('time') }} as time,
    wind_speed_ms,
    power_kw
from {{ source('lake', 'valid_scada') }}
