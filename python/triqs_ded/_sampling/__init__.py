"""From a plan to finite models: random points, nodes, finite baths, and the constraint."""
