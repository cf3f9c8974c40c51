"""The many shapes in which callers and other tools give a problem."""
