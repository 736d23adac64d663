"""The costing methods, a folder each. `technologies.METHODS` registers them."""
