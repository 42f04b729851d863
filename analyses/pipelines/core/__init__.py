"""What all pipelines share: checking a study, opening recordings, and the work of one participant."""
