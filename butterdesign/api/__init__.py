"""The public functions. They build the same requests as the commands do."""
