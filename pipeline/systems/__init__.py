"""The forms of the Newton system, one a file."""
