"""What a safety review asks of an analysis: the FMEDA, repairs and tests, and derating. All are read off its chain."""
