select
    turbine,
    {{ utc('start_time') }} as start_time,
    {{ utc('end_time') }} as end_time,
    hours,
    root_code,
    root_message,
    category,
    component,
    is_open
from {{ source('lake', 'stoppages') }}
