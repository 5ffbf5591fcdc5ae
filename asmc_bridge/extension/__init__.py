"""What plugins hand over, the hooks by which they do it, and the registry that finds them."""
