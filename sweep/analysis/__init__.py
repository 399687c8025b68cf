"""Questions put to a cube."""
