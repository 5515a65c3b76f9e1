"""Linear algebra that the frame and the plugins share."""
