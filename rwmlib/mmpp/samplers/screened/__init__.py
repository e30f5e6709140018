"""The default for three to five states: proposals screened by a rough likelihood."""
