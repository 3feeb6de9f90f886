"""What a farm adds to the product: analyses in Python, and dbt models."""
