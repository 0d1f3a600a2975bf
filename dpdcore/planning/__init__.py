"""Planning a study: its power, its detectable effect, and the sample that would be enough."""
