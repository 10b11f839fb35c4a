"""What the algorithms share: their base, their parameters, and the way in and out of core."""
