"""A machine on which no file can be written. Permissions would not do, as the tests may run as root."""

import errno
import os
import sys


def refuse_writing(event, arguments):
    opens = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR) and isinstance(arguments[0], str | os.PathLike)
    if (opens and arguments[0] != os.devnull) or event in ("os.mkdir", "os.rename", "os.remove", "os.utime"):
        raise OSError(errno.EROFS, "Read-only file system", arguments[0])


sys.addaudithook(refuse_writing)
