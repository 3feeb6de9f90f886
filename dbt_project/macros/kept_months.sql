{# `lake.kept_months` lists the months whose sources are as they were at the last build. What
   the incremental models hold of those stays, and `operating_states` need not show them. #}
{% macro is_kept(month_start) -%}
    ({{ month_start }} in (select month_start from lake.kept_months))
{%- endmacro %}

{# An incremental model's pre-hook. It also removes the months that are gone. #}
{% macro drop_changed_months() -%}
    {% if is_incremental() %}
        delete from {{ this }}
        where month not in (select {{ turbine_dag.month_of('month_start') }} from lake.kept_months)
    {% endif %}
{%- endmacro %}
