"""Every asset. Each step declares what it reads and writes, and the graph follows from that.

sources ─┬ raw_scada ─┬ daily_aggregates ─┬ control_charts
         │            │                   └ diagnosis (tree rules)
         │            ├ stationary_features
         │            └ operating_states ─┬ normal_behaviour ─ early_warning
         ├ events ────────────────────────┴ stoppages ─┬ fault_labels ─ fault_forecast
         │                                             ├ long_stop (event rules)
         └ weather_rules                               └ marts
all of them ─ results: watchlist, scores and report
"""
