"""Signal processing: gaps, filters, resampling, maternal beats and templates."""
