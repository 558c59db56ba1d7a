"""Questions about a finished `Analysis`, answered in plain data.

Reports, studies and commands ask here for whatever is not an attribute of the result, and never read its `details`.
Each function works out only what it is asked for.
"""
