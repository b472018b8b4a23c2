"""What a filter does, as numbers, as a plot in the terminal and as a figure."""
