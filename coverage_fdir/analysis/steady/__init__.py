"""Does a configuration hold its limits once it has settled?"""
