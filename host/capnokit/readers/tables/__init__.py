"""Tables of text, from bytes to columns: split the rows, find the layout, choose and read."""
