"""What is shown as tables, in no format yet."""
