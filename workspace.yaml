# For `dagster dev`. TURBINE_DAG_FARM names the farm; it is ./demo-farm by default.
load_from:
  - python_module:
      module_name: turbine_dag.assets.definitions
      location_name: turbine_dag
