"""A kernel crash, as a value."""

from typing import Literal, NamedTuple

from wddmkms.language._words import marked

Kind = Literal[
    "null-dereference",
    "bad-access",
    "protection-fault",
    "bug",
    "divide-error",
    "stack-overflow",
    "soft-lockup",
    "hard-lockup",
    "rcu-stall",
    "hung-task",
    "out-of-memory",
    "machine-check",
    "warning",
    "rust-panic",
    "init-died",
    "no-root",
    "requested",
    "other",
]
_SENTENCES: dict[Kind, str] = {
    "null-dereference": marked("The system tried to use data that was not there."),
    "bad-access": marked("The system tried to use memory that it may not use."),
    "protection-fault": marked("The processor refused an invalid address or operation."),
    "bug": marked("The system found an error in its own work."),
    "divide-error": marked("The system tried to divide by zero."),
    "stack-overflow": marked("A task ran past the end of the memory set aside for it."),
    "soft-lockup": marked("A task got stuck and kept a processor from all other work."),
    "hard-lockup": marked("A processor got stuck and stopped responding."),
    "rcu-stall": marked("A processor or a task held up the rest of the system for too long."),
    "hung-task": marked("A task waited too long for something that never came."),
    "out-of-memory": marked("The computer ran out of memory."),
    "machine-check": marked("The hardware reported a fault that it could not correct."),
    "warning": marked("The system noticed something that should never happen."),
    "rust-panic": marked("A safety check failed in a part of the system."),
    "init-died": marked("The program that runs all the others ended or could not start."),
    "no-root": marked("The disk that holds the system could not be found or read."),
    "requested": marked("A person or a program stopped the system on purpose."),
    "other": marked("The system met an error that it could not recover from."),
}


class Crash(NamedTuple):
    """What a kernel log says of a crash. What it does not tell is None, or empty."""

    kind: Kind | None = None
    function: str | None = None
    module: str | None = None
    task: str | None = None
    release: str | None = None
    message: str | None = None  # the kernel's own line about the cause
    panic: str | None = None  # its "Kernel panic" line, which may be the message too
    excerpt: tuple[str, ...] = ()  # the cause, the task and the top of the true trace
    context: tuple[str, ...] = ()  # the lines just before the cause

    @property
    def sentence(self) -> str | None:
        """The kind, for someone who knows no kernel."""
        return _SENTENCES[self.kind] if self.kind else None

    @property
    def culprit(self) -> str | None:
        """The function, with its module in brackets."""
        return f"{self.function} ({self.module})" if self.module else self.function
