"""What the user's functions hold: their samples, and the poles, fronts, jumps and kinks in them."""
