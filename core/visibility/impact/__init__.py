"""How much of tall structures is seen, and how large they look."""
