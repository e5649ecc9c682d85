"""What the code generator needs to know beforehand: which values and objects can stay plain."""
