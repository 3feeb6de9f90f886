{# The models work on plain timestamps in UTC: DuckDB's zoned calendar is many times slower. #}
{% macro utc(zoned_time) -%}
    make_timestamp(epoch_us({{ zoned_time }}))
{%- endmacro %}

{% macro hours_between(start_time, end_time) -%}
    ((epoch_us({{ end_time }}) - epoch_us({{ start_time }})) / 3.6e9)
{%- endmacro %}

{% macro month_of(time) -%}
    strftime({{ time }}, '%Y-%m')
{%- endmacro %}

{# The latest end among a turbine's earlier spans, which shows where spans overlap. #}
{% macro latest_earlier_end(order_by) -%}
    max(end_time) over (
        partition by turbine order by {{ order_by }}
        rows between unbounded preceding and 1 preceding
    )
{%- endmacro %}

{# A source's spans, cut at each month's end. #}
{% macro spans_by_month(spans) -%}
    select
        turbine,
        month_start,
        greatest(start_time, month_start) as start_time,
        least(end_time, month_start + interval 1 month) as end_time
    from (
        select
            *,
            unnest(range(date_trunc('month', start_time), end_time, interval 1 month)) as month_start
        from (
            select turbine, {{ utc('start_time') }} as start_time, {{ utc('end_time') }} as end_time
            from {{ spans }}
        )
        where start_time < end_time
    )
{%- endmacro %}
