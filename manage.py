#!/usr/bin/env python
"""The same as the `gmdb` command."""

from gmdb.cli import main

if __name__ == "__main__":
    main()
