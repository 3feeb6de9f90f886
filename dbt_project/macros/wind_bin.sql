{# Bins 0.5 m/s wide, centred on multiples of 0.5 m/s. #}
{% macro wind_bin(wind_speed) -%}
    (floor({{ wind_speed }} * 2 + 0.5) / 2)
{%- endmacro %}
