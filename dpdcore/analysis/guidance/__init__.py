"""What a careful colleague would say: where to start, what holds up, and what to try next."""
