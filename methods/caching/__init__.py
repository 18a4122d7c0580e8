"""Keep compiled and computed work for only as long as its code stays the same."""
