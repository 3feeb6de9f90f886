"""The Dagster instance of a cluster: Postgres holds its state, and Celery runs its runs."""

WORKERS_VARIABLE = "TURBINE_DAG_WORKERS"
"""How many runs the planner should split partitioned work into."""
RESEND_VARIABLE = "TURBINE_DAG_RESEND_SECONDS"
"""How long a run may wait for a worker before it is put in the queue again."""

INSTANCE_SETTINGS = """\
# The cluster's Dagster instance. Every host that shares the farm reads it.
nux:
  enabled: false
telemetry:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
storage:
  postgres:
    postgres_url:
      env: TURBINE_DAG_POSTGRES_URL
run_launcher:
  module: turbine_dag.assets.worker
  class: ClusterLauncher
  config:
    broker:
      env: CELERY_BROKER_URL
    backend:
      env: CELERY_RESULT_BACKEND
concurrency:
  runs:
    max_concurrent_runs: {workers}
retention:
  sensor:
    purge_after_days: 7
  schedule:
    purge_after_days: 30
"""
