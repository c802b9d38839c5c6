"""The parts of esn's decoder."""
