"""Writing a model, and the C library beside it, as a folder of C sources."""
