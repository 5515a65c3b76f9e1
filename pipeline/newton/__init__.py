"""The interior point iterate, and the Newton directions that leave it."""
