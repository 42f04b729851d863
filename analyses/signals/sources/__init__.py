"""Source models: from sensors to the cortex."""
