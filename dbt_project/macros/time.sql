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
