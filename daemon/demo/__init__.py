"""`dispatchd demo`: one module per scenario, and what runs and shows them."""
