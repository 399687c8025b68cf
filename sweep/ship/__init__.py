"""Ship engineering as plain functions."""
