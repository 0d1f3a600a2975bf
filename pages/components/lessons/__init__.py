"""The lessons in the dashboard."""
