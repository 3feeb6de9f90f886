"""Runs dbt over the lake. DuckDB holds only what can be rebuilt; the results go to Parquet."""
