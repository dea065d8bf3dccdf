"""Calls: their stops, their life, and the book that keeps them."""
