"""One pipeline per notebook."""
