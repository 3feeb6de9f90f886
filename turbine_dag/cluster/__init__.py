"""Runs a farm on Celery workers, with Redis as broker and Postgres as Dagster's storage."""
