"""`python -m mechaudit`."""

from mechaudit.cli.main import main

if __name__ == "__main__":
    main()
