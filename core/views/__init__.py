"""Views from a point, as they are drawn for print."""
