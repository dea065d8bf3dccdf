"""Why something waits or has failed: a stable code with its subjects, put into words only at the edge."""
