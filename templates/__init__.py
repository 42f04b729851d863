"""Report HTML and starter study files, shipped as package data."""
