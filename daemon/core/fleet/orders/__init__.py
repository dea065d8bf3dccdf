"""From released steps to orders, and from states to what became of them."""
