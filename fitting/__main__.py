"""`python -m fitting` is the `allerfit` command."""

from fitting.cli import main

if __name__ == "__main__":
    main()
