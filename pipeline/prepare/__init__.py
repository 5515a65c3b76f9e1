"""From the user's problem to the one that is solved, and back."""
