"""What the user's functions hold: fine samples, poles, fronts, jumps and kinks."""
