"""From alarm lines to classified events, stoppages and fault labels."""
