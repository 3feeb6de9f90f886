{# Whether one of the phrases starts a word of the text. They are users' text, not SQL or patterns. #}
{% macro has_phrase(text, phrases) -%}
    (false
    {%- for phrase in phrases %}
        or regexp_matches(
            {{ text }}, '(^|\PL)' || regexp_escape('{{ phrase | replace("'", "''") }}'), 'i'
        )
    {%- endfor %}
    )
{%- endmacro %}
