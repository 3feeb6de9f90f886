models:
  - name: stg_downtime
    description: One row for each part of a stoppage that one alarm accounts for.
    columns:
      - name: turbine
        description: The turbine's name.
      - name: start_time
        description: When it began, in UTC.
      - name: end_time
        description: When it ended, in UTC.
      - name: hours
        description: Its length.
      - name: code
        description: The alarm's code.
      - name: message
        description: The alarm's text.
      - name: category
        description: The kind of cause.
      - name: component
        description: The component concerned.
      - name: stoppage_start
        description: When its stoppage began, in UTC.
      - name: is_open
        description: Whether that stoppage has yet to end.
