"""What a `Problem` compiles to: an equation for each material, and the links between them."""
