"""From the command line's overrides to validated methods, datasets and protocols."""
