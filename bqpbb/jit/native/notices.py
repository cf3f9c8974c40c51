"""Telling a person why a run is slow to start."""

import logging

_log = logging.getLogger("bqpbb.compiler")


def announce(message: str) -> None:
    """The message goes to the program's log. If that is not set up, it goes to standard error."""
    _log.warning(message)
    if _log.isEnabledFor(logging.WARNING) and not _has_handler(_log) and logging.lastResort:
        logging.lastResort.handle(logging.makeLogRecord({"msg": f"bqpbb: {message}"}))


def _has_handler(log: logging.Logger | None) -> bool:
    while log:
        if not all(isinstance(handler, logging.NullHandler) for handler in log.handlers):
            return True
        if not log.propagate:  # The program has chosen to hear nothing.
            return True
        log = log.parent
    return False
