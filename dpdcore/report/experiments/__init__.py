"""What each lesson shows, as plain values that the dashboard and the static course both draw."""
