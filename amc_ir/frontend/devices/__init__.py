"""`--device PLACE=MODEL`: each volatile read of a register is a draw or an input.

places     from the option to an address, or to a part of a variable
pointees   which loads may read one
reads      what such a read gives, and the functions that compare addresses as the program runs
placement  rewriting the loads
"""
