"""What researchers ask of the inner solves, measured off the clock and the counts."""
