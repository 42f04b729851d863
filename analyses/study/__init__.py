"""The study file, and the participants, recordings and events that it points to."""
