"""Building the C detector, and running it on an emulated chip or on this computer."""
