"""`python -m gpcdl`, for when the `gpcdl` command is not on the path."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
