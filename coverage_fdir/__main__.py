"""`python -m coverage_fdir` is the `coverage-fdir` command."""

from coverage_fdir.cli import main

if __name__ == "__main__":
    main()
