"""Start the `rfsrc` command, so that Ctrl-C while the package loads prints no traceback.

This is installed beside the package too: a module inside it runs only once all of it has loaded.
"""

import signal


def main() -> int:
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler:  # a background job ignores Ctrl-C, and still should
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # end at once: there is nothing to tidy yet
    from rfsrc import cli

    signal.signal(signal.SIGINT, handler)
    return cli.main()
