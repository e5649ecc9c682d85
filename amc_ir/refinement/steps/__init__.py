"""The steps of refinement. Each file has a `Step`, which `order.py` lists."""
