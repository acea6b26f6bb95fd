"""The marks for text that is translated, and the words that have no better place to be marked.

A report stays English until it is drawn, since the journal, the QR code and other processes get
it too. So a mark changes nothing: it only lets xgettext and the tests find the text.
"""

from typing import NamedTuple


class Counted(NamedTuple):
    """Text whose form follows its {count} or {seconds}."""

    one: str
    many: str


def marked(text: str) -> str:
    return text


HINTS = (
    marked("Press any key to continue."),
    marked("Touch the screen to continue."),
    marked("Click to continue."),
    marked("Press any key or touch the screen to continue."),
    marked("Press any key or click to continue."),
    marked("Click or touch the screen to continue."),
    marked("Press any key, click or touch the screen to continue."),
)
PROGRESS = marked("{percent}% complete")
CULPRIT = marked("What failed: {function}")
LIST = marked("{first}, {second}")
WITHHELD = marked("The kernel reported an error")
TIME_UNKNOWN = marked("time unknown")
KERNEL_CRASHED = marked("The kernel crashed.")

# Whole lines of a message. To have another translated, add it here and to each catalog.
MESSAGE_LINES: tuple[str | Counted, ...] = (
    WITHHELD,
    KERNEL_CRASHED,
    marked("The system has stopped."),
    marked("The display could not be started: {reason}"),
    marked("{unit} failed"),
    marked("{unit} failed: {details}"),
    Counted("{count} failure: {names}", "{count} failures: {names}"),
    Counted("It has failed {count} time in a row.", "It has failed {count} times in a row."),
    Counted(
        "Its health command failed {count} time in a row.",
        "Its health command failed {count} times in a row.",
    ),
    Counted(
        "It showed no new frame for {seconds} second.",
        "It showed no new frame for {seconds} seconds.",
    ),
)
# What {details} lists.
DETAILS = (
    marked("result {result}"),
    marked("exit status {status}"),
    marked("killed by {signal}"),
    marked("killed by signal {number}"),
    marked("core dumped"),
)
# What stands in the place of a log.
LOG_NOTES = (
    marked("(the log could not be read: {reason})"),
    marked("(the kernel log could not be read: {reason})"),
    marked("(no log of the crashed kernel: vmcore-dmesg found none)"),
    marked("(no log of the crashed kernel: install kexec-tools for vmcore-dmesg)"),
)
# What we add to the excerpt of a crash.
EXCERPT_LINES: tuple[str | Counted, ...] = (
    marked("Task: {task}"),
    Counted("{line} ({count} time)", "{line} ({count} times)"),
)
