"""Rows from a SQL database, fetched into a Parquet file that is read like any export."""
