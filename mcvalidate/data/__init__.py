"""What experiments yield and checks read. Nothing here computes a p-value."""
