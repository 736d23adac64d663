"""From a `Case` to a `Solution`: each settlement's options, and the choice among them."""
