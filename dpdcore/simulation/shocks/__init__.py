"""Where a process gets its random numbers: its own stream, or shocks that all designs share."""
