"""``python -m entrainlab`` is the ``entrainlab`` command."""

from entrainlab.cli import main

if __name__ == "__main__":
    main()
