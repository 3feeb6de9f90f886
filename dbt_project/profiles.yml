turbine_dag:
  target: warehouse
  outputs:
    warehouse:
      type: duckdb
      # The default lets `dbt parse` run with no farm at hand.
      path: "{{ env_var('TURBINE_DAG_WAREHOUSE', ':memory:') }}"
      threads: 1 # DuckDB already spreads each query over every core
      config_options:
        autoinstall_known_extensions: false
      settings:
        TimeZone: UTC
        parquet_metadata_cache: true
