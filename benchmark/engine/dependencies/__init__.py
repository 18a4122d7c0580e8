"""Find all that a result depends on: code, values, files and libraries."""
