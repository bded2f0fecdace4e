"""What the page says: one module for each of its parts, and for each paper."""
