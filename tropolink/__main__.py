"""`python -m tropolink`."""

from tropolink.cli import main

if __name__ == "__main__":
    main()
