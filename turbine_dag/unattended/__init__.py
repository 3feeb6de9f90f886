"""What running without anyone watching needs: its settings, freshness, and a webhook."""
