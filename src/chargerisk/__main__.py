"""The start of the `chargerisk` command, which prepares for Ctrl-C before any slow import."""

import os
import signal


def main() -> None:
    """Run the command in a process that the system ends at once on Ctrl-C.

    KeyboardInterrupt would wait for compiled code, and a library may print it or turn it into
    another error. Nothing needs tidying, because workers end with their parent, the cursor is
    never hidden, and `textfiles` delays the signal while it has a temporary file.
    """
    # A background job must stay deaf, and the system never ends a container's first process.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler and os.getpid() != 1:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from chargerisk.present import cli

    cli.main()


if __name__ == "__main__":
    main()
