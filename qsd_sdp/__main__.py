"""``python -m qsd_sdp`` is the `qsd` command."""

from qsd_sdp.cli import main

if __name__ == "__main__":
    main()
