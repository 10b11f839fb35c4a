"""From cells to ground: geodesy, sight lines, height fields and ENU meshes."""
