"""One file for each kind of structure. `recognition.py` lists them."""
