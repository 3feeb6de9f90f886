"""The Parquet store: atomic writes, receipts of what was built, and SQL over it all."""
