"""What `verify` found, in words."""
