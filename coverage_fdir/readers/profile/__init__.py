"""Mission profiles: the conditions that a converter meets, and the share of time that it spends in each."""
