"""``python -m kcjax``."""

from kcjax._present.cli import main

if __name__ == "__main__":
    main()
