"""The Dagster layer. An asset reads tables, calls one library function and returns tables."""
