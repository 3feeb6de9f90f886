"""Turns one export file into a frame in our names, units and time zone.

The data passes through these in order, and each imports only from those before it:

    lexicon     what is known before any file is opened: words, units, vendors' layouts
    cells       bytes to cells: encodings, dialects, workbooks, and where the header is
    meaning     cells to meaning: each column's role, and its numbers and times
    rows        shapes to our rows: wide, long or by turbine; readings, alarms and failures
    export      `read_export`, which joins those three
    proposals   what `init` and `read` make of files that no setting describes yet
"""
