"""Does the way from one configuration to the next hold its limits?"""
