"""From recordings as they were read to what a method sees: patients, channels and filters."""
