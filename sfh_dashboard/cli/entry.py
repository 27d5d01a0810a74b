"""The entry point: runs a command, and turns what a user can mend into a message and an exit code."""

import atexit
import errno
import gc
import sys

from sfh_dashboard.cli.commands import app
from sfh_dashboard.cli.terminal import INTERRUPTED, MISTAKE, STOPPED
from sfh_lib.errors import Cancelled, InputError


def main(arguments: list[str] | None = None) -> None:
    """Run `sfh`, and exit."""
    # The scientific packages make a million lasting objects, which the collector would keep walking through.
    gc.set_threshold(100_000, 10, 10)
    atexit.register(gc.freeze)
    # A thread that is back from a kernel would wait 5 ms for its turn, which is longer than most kernels take.
    sys.setswitchinterval(0.0005)
    try:
        app(arguments, prog_name="sfh")
    except InputError as error:
        _leave(f"Error: {error}", MISTAKE)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        mend = "Free some space, or choose another --out." if full else "Check the path and its permissions."
        place = f"{error.filename}: " if error.filename else ""
        _leave(f"Error: {place}{error.strerror or error}. {mend} Earlier results are still whole.", MISTAKE)
    except MemoryError:
        _leave("Error: out of memory. Use wider bins, or fewer ages or metallicities.", MISTAKE)
    except (Cancelled, KeyboardInterrupt):
        _leave(STOPPED, INTERRUPTED)


def _leave(message: str, code: int) -> None:
    print(message, file=sys.stderr)
    sys.exit(code)
