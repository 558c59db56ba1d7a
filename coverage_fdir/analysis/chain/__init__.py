"""The Markov chain over fault sequences: how it is built and solved."""
