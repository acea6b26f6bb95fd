"""Logs that `panic` reads after its first frame, and so the parsers are imported late."""

from collections.abc import Callable
from functools import partial

from wddmkms.report._report import Report, abridged, join_logs
from wddmkms.report._text import LOG_LINES, one_line
from wddmkms.stopscreen._incident import Incident

# The panel shows the end of the two, so more would push the first log off a small screen.
_LINES_OF_SECOND_LOG = 8
_Fetch = Callable[[Report], Report]


def with_kernel_log(report: Report) -> Report:
    from wddmkms.report._kmsg import MOST_RECORDS, read_kmsg
    from wddmkms.report.kernel._excerpt import with_crash
    from wddmkms.report.kernel._explain import explain_pieces

    lines = read_kmsg(count=MOST_RECORDS)
    crash = explain_pieces(f"{line}\n" for line in lines)
    if crash.kind:
        return with_crash(report, crash, lines)
    return report._replace(log=lines[-LOG_LINES:])


def with_file(fd: int, report: Report) -> Report:
    """A kernel's crash anywhere in it, or a program's at its end, or else just its end."""
    from wddmkms.report import _files as files
    from wddmkms.report.kernel._excerpt import with_crash
    from wddmkms.report.kernel._explain import explain_from_end, explain_with_tail

    try:
        if size := files.long_file_size(fd):
            lines = files.read_log(fd)
            crash = explain_from_end(partial(files.read_part, fd), size, files.LOG_SECONDS)
        else:
            crash, lines = explain_with_tail(files.chunks(fd, files.LOG_SECONDS))
    except OSError as error:
        return report._replace(log=files.unreadable(error))
    if crash.kind:
        return with_crash(report, crash, lines)
    from wddmkms.report.program._excerpt import with_program_log

    return with_program_log(report, lines)


def with_second_log(first: _Fetch | None, path: str, read: _Fetch, report: Report) -> Report:
    """The report's own log, and below it the file's. Of two kernel crashes its own is named."""
    own = Incident(report, first).with_log().report
    second = read(own._replace(log=(), key_lines=()))
    second = abridged(second, max(_LINES_OF_SECOND_LOG, len(second.key_lines)))
    both = join_logs([("", own), (one_line(path), second)])
    return (own if own.summary else second)._replace(log=both.log, key_lines=both.key_lines)
