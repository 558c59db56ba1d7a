"""What a result reports: FMEA rows, warnings, assumptions and threshold windows."""
