"""The papers' cases, larger generated ones, and the demo's floors."""
