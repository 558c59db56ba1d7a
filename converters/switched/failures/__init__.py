"""What a fault and its handling change in a circuit, and which of the results are alike."""
