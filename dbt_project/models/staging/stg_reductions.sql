with alarms as (
    select
        turbine,
        {{ utc('start_time') }} as start_time,
        {{ utc('end_time') }} as end_time,
        code,
        -- Output that is held down with no word of trouble was asked for.
        if(category = 'information' and not is_warning, 'requested', category) as category,
        component
    from {{ source('lake', 'events') }}
    where not is_stop
        and end_time is not null
        and {{ has_phrase('message', var('reduced_output_phrases')) }}
),

-- Where two overlap, the earlier one keeps the time.
trimmed as (
    select * replace (
        greatest(start_time, {{ latest_earlier_end('start_time, end_time, code') }}) as start_time
    )
    from alarms
)

select * from trimmed where start_time < end_time
