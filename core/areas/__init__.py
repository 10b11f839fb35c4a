"""Sun and shade on gardens, squares and streets, before and after a proposal."""
