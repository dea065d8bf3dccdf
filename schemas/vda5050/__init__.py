"""Lenient models of what VDA 5050 vehicles send. One model takes the names of 2.x and of 3.0."""
