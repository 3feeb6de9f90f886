{# Rounded twice, so that the order of summation cannot tip a figure that ends in 5. #}
{% macro rounded(value, digits) -%}
    round(round({{ value }}, {{ digits + 3 }}), {{ digits }})
{%- endmacro %}
