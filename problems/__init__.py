"""Problem generators and file readers."""
