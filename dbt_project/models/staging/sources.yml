sources:
  - name: lake
    description: Views over the lake's Parquet files. Each exists, and may be empty.
    tables:
      - name: operating_states
        config:
          meta:
            dagster:
              asset_key: [operating_states]
      - name: daily_aggregates
        config:
          meta:
            dagster:
              asset_key: [daily_aggregates]
      - name: data_quality
        config:
          meta:
            dagster:
              asset_key: [data_quality]
      - name: events
        config:
          meta:
            dagster:
              asset_key: [events]
      - name: stoppages
        config:
          meta:
            dagster:
              asset_key: [stoppages]
      - name: log_coverage
        config:
          meta:
            dagster:
              asset_key: [log_coverage]
      - name: failures
        config:
          meta:
            dagster:
              asset_key: [failures]
      - name: downtime
        config:
          meta:
            dagster:
              asset_key: [downtime]
      - name: accounted_spans
        config:
          meta:
            dagster:
              asset_key: [accounted_spans]
