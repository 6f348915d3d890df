"""What a cell is made of: its parameters, its material curves and the files that hold them."""
