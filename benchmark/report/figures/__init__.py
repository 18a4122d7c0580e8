"""What is shown as charts, in no library's terms yet."""
