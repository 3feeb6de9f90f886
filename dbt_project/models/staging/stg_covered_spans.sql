{{ spans_by_month(source('lake', 'accounted_spans')) }}
