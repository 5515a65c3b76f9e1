"""From the user's words to components that work together."""
