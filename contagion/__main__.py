"""`python -m contagion`, for where the command is not on the PATH."""

from contagion.cli import main

if __name__ == "__main__":
    main()
