"""The parts of stream_cnn's decoder."""
