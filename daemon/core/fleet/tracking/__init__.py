"""What is known of each vehicle: its state, its claim on the floor, its load and its battery."""
