"""From the options to a plan: the pilot, the costs and the sizes."""
