"""What comes in and goes out: problems, results, messages, settings and layouts."""
