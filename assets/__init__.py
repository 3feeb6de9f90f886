"""The Dagster layer. An asset reads tables, calls one library function and returns tables.

Start in `lineage`, which has every asset. The rest is machinery, and each imports only from
those before it:

    staleness    what a step declares, and what is out of date
    step, given  what a step is written with
    dbt          runs dbt, for our marts and a farm's models
    lineage      the assets
    building     joins a farm's own steps to ours, and runs a step; needs no Dagster
    adapter      steps as Dagster's assets, checks, partitions and metadata
    automation   what to run when: the planner, sensors, schedules and jobs

`deployment`, `definitions`, `worker` and `event_log` are named in users' code and settings.
"""
