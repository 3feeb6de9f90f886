name: turbine_dag
profile: turbine_dag

flags:
  send_anonymous_usage_stats: false

vars:
  # The default of MartSettings, for a dbt that is started by hand.
  reduced_output_phrases:
    - curtail
    - derat
    - de-rat
    - power limit
    - power reduc
    - p reduction
    - reduced power
    - externally reduced

models:
  turbine_dag:
    +materialized: table
    staging:
      +materialized: view
    intermediate:
      monthly:
        +materialized: incremental
        +incremental_strategy: append
        +pre-hook: "{{ turbine_dag.drop_changed_months() }}"
