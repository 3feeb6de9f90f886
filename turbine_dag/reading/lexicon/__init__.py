"""What is known before any file is opened."""
