"""Made-up reports that follow the kernel's format strings. The answers are model-labelled."""

RELEASE = "6.6.1-test"
END = "---[ end trace 0000000000000000 ]---"
NULL = "BUG: kernel NULL pointer dereference, address: 0000000000000008"


def cpu(task="cam", number=0):
    return f"CPU: {number} PID: 9 Comm: {task} Kdump: loaded Tainted: G        W  O    {RELEASE} #1"


def place(name):
    """ "poke@cam" is a function of the module cam."""
    function, _, module = name.partition("@")
    return f"{function}+0x{len(function):x}/0x90" + f" [{module}]" * bool(module)


def trace(names):
    return ["Call Trace:", *(f" {place(name)}" for name in names.split())]


def x86(pc, callers, task="cam", number=0):
    head, *frames = trace(callers)
    registers = [f"RIP: 0010:{place(pc) if pc else '0x0'}", "RSP: 0018:ffffb2d0c0a7bc58 EFLAGS: 2"]
    return [cpu(task, number), *registers, head, " <TASK>", f" ? {place('stale@old')}", *frames]


def arm64(pc, lr, frames):
    registers = [f"pc : {place(pc) if pc else '0x0'}", f"lr : {place(lr)}", "sp : ffff8000832cbb40"]
    return [cpu(), *registers, "Call trace:", *trace(frames)[1:]]


def arm_trace(names, verbose=False):
    names = names.split()
    callees = (name.replace("@", " [") + "]" * ("@" in name) for name in names)
    form = "[<c0101234>] ({}) from [<c0105678>] ({})" if verbose else " {} from {}"
    return [form.format(a, place(b)) for a, b in zip(callees, names[1:], strict=False)]


def arm(pc, lr):
    return [
        cpu(),
        f"PC is at {place(pc)}",
        f"LR is at {place(lr)}",
        "pc : [<c01f3218>] lr : [<c0>]",
    ]


def riscv(pc, ra, frames):
    registers = [f"epc : {place(pc)}", f" ra : {place(ra)}", "epc : ffffffff01 ra : ffffffff02"]
    return [cpu(), *registers, *(f"[<ffffffff80001234>] {place(n)}" for n in frames.split())]


def panic(words, callers="", task="cam"):
    line = f"Kernel panic - not syncing: {words}"
    dump = [cpu(task), *trace(f"dump_stack_lvl panic {callers}")] if callers else []
    return [line, *dump, f"---[ end {line} ]---"]


def oops(pc="poke@cam", number=1, first=NULL):
    return [first, f"Oops: 0002 [#{number}] SMP", *x86(pc, "vfs_read"), END]


def warning(name="old@wifi"):
    return [f"WARNING: CPU: 0 PID: 9 at a.c:1 {place(name)}", *x86(name, "vfs_read"), END]


def soft_lockup(name="poke@cam"):
    return ["watchdog: BUG: soft lockup - CPU#0 stuck for 22s! [cam:9]", *x86(name, "vfs_read")]


def hung(task="cam", name="poke@cam"):
    return [
        f"INFO: task {task}:9 blocked for more than 120 seconds.",
        f"      Not tainted {RELEASE} #1",
        f"task:{task:15} state:D stack:    0 pid:    9 ppid:     2 flags:0x00004000",
        *trace(
            f"__switch_to __schedule schedule __mutex_lock.constprop.0 mutex_lock {name} kthread"
        ),
    ]


FATAL = panic("Fatal exception")
TICK = "rcu_dump_cpu_stacks rcu_sched_clock_irq update_process_times hrtimer_interrupt"
RCU = "rcu: INFO: rcu_preempt self-detected stall on CPU"
RCU_OTHERS = "rcu: INFO: rcu_sched detected stalls on CPUs/tasks:"
ARM_NULL = "Unable to handle kernel NULL pointer dereference at virtual address 00000004"
PAGING = "Unable to handle kernel paging request at virtual address ffff0000"
GPF = "general protection fault, probably for non-canonical address 0xdead: 0000 [#1] SMP"
POKE, NOBODY = ("poke", "cam", "cam"), (None, None, "cam")
# name: (kind, (function, module, task), lines)
REPORTS = {
    "a lock helper": ("null-dereference", POKE, [NULL, *x86("mutex_lock", "poke@cam vfs_read")]),
    "a call through null": ("null-dereference", POKE, [NULL, *x86("", "poke.cold@cam vfs_read")]),
    "built in": ("null-dereference", ("d_walk", None, "cam"), [NULL, *x86("d_walk", "poke@cam")]),
    "page fault": ("bad-access", POKE, oops(first="BUG: unable to handle page fault")),
    "gpf": ("protection-fault", POKE, [GPF, *x86("kfree", "poke.isra.0@cam"), END, *FATAL]),
    "gpf 6.10": ("protection-fault", POKE, [f"Oops: {GPF}", *x86("poke@cam", "vfs_read")]),
    "divide": ("divide-error", POKE, ["divide error: 0000 [#1] SMP", *x86("poke@cam", "a")]),
    "list": (
        "bug",
        POKE,
        ["kernel BUG at lib/list_debug.c:62!", "invalid opcode: 0000 [#1] SMP",
         *x86("__list_del_entry_valid_or_report.cold", "poke@cam")],
    ),
    "recursion": (
        "stack-overflow",
        POKE,
        ["BUG: stack guard page was hit at 1 (stack is 2..3)",
         "kernel stack overflow (double-fault): 0000 [#1] SMP", *x86("d_walk", "poke@cam " * 9)],
    ),
    "double fault": (
        "stack-overflow", POKE, ["double fault: 0000 [#1] SMP", *x86("a", "poke@cam " * 9)]
    ),
    "canary": (
        "stack-overflow",
        POKE,
        panic(f"stack-protector: Kernel stack is corrupted in: {place('poke@cam')}", "vfs_read"),
    ),
    "i386": ("null-dereference", POKE, [NULL, cpu(), f"EIP: {place('poke@cam')}", *trace("a")]),
    "decoded": (
        "null-dereference",
        POKE,
        [NULL, cpu(), "RIP: 0010:memcpy (lib/a.c:1)", "Call Trace:", "poke (drivers/c.c:7) cam"],
    ),
    "arm64 leaf": (
        "bad-access",
        POKE,
        [PAGING, "Internal error: Oops: 96000004 [#1] SMP",
         *arm64("__memcpy", "poke@cam", "__memcpy vfs_read")],
    ),
    "arm64 null call": ("null-dereference", POKE, [ARM_NULL, *arm64("", "poke@cam", "vfs_read")]),
    "arm64 abort": (
        "bad-access",
        POKE,
        ["Internal error: synchronous external abort: 96000010 [#1]  SMP",
         *arm64("poke@cam", "a", "poke@cam a")],
    ),
    "arm64 overflow": (
        "stack-overflow",
        POKE,
        ["Insufficient stack space to handle exception!", *arm64("el1h_64_sync", "a", "")[:4],
         *panic("kernel stack overflow", "nmi_panic __bad_stack a " + "poke@cam " * 9)],
    ),
    "arm64 rcu": (
        "rcu-stall",
        POKE,
        [RCU, "Task dump for CPU 0:", "task:cam state:R  running task stack:0 pid:9",
         *trace(f"show_stack {TICK} gic_handle_irq el1h_64_irq_handler el1h_64_irq poke@cam a"),
         *panic("RCU Stall", TICK)],
    ),
    "serror": (
        "machine-check",
        NOBODY,
        ["SError Interrupt on CPU0, code 0xbf000002", *arm64("a", "b", "")[:4],
         *panic("Asynchronous SError Interrupt", "do_serror a")],
    ),
    "arm": (
        "null-dereference",
        POKE,
        [ARM_NULL, "Internal error: Oops: 17 [#1] SMP ARM", *arm("strlen", "poke@cam"),
         *arm_trace("strlen poke@cam vfs_read"), END],
    ),
    "arm 5.10": (
        "bug",
        POKE,
        ["kernel BUG at c.c:1!", "Internal error: Oops - BUG: 0 [#1] SMP THUMB2",
         *arm("poke@cam", "a"), *arm_trace("poke@cam a vfs_read", verbose=True)],
    ),
    "arm lockup": (
        "soft-lockup",
        POKE,
        [soft_lockup()[0], *arm("_raw_spin_lock", "a"), cpu(),
         *arm_trace("show_stack watchdog_timer_fn irq __irq_svc _raw_spin_lock poke@cam a")],
    ),
    "arm divide": (
        "divide-error",
        POKE,
        ["Division by zero in kernel.", cpu(), *arm_trace("unwind_backtrace Ldiv0 poke@cam a")],
    ),
    "riscv": (
        "bad-access", POKE, [PAGING, "Oops [#1]", *riscv("__memset", "poke@cam", "__memset a")]
    ),
    "riscv bug": ("bug", POKE, ["Kernel BUG [#1]", *riscv("poke@cam", "a", "poke@cam a"), END]),
    "riscv illegal": (
        "other", POKE, ["Oops - illegal instruction [#1]", *riscv("poke@cam", "a", "poke@cam a")]
    ),
    "riscv lockup": ("soft-lockup", POKE, [soft_lockup()[0], *riscv("poke@cam", "a", "poke@cam")]),
    "x86 rcu": (
        "rcu-stall",
        POKE,
        [RCU, cpu(), *trace(f"dump_stack {TICK} asm_sysvec_apic_timer_interrupt"),
         f"RIP: 0010:{place('delay_tsc')}", "Code: 90 90", *trace("poke@cam a")[1:]],
    ),
    "rcu by others": (
        "rcu-stall",
        POKE,
        [RCU_OTHERS, "rcu: RCU grace-period kthread stack dump:",
         *hung("rcu_sched", "rcu_gp_fqs_loop")[2:], "NMI backtrace for cpu 1",
         *x86("default_idle", "do_idle", "swapper/1", 1), "NMI backtrace for cpu 2",
         *x86("native_queued_spin_lock_slowpath", "_raw_spin_lock poke@cam", number=2)],
    ),
    "rcu with no trace": (
        "rcu-stall",
        NOBODY,
        [RCU_OTHERS, "task:cam state:R", f"Not tainted {RELEASE}", *trace("__switch_to"),
         *panic("RCU Stall", TICK, "bystander")],
    ),
    "buddy": (
        "hard-lockup",
        POKE,
        ["watchdog: CPU1: Watchdog detected hard LOCKUP on cpu 2", *x86("a", "b", "other", 1),
         *x86("poke@cam", "a", number=2), *panic("Hard LOCKUP", "watchdog_hardlockup_check")],
    ),
    "victim of a hard lockup": (
        "hard-lockup",
        POKE,
        [*soft_lockup("smp_call_function_many_cond"),
         "NMI watchdog: Watchdog detected hard LOCKUP on cpu 2", *x86("poke@cam", "a", number=2)],
    ),
    "only the panic of a lockup": (
        "soft-lockup",
        POKE,
        panic("softlockup: hung tasks", "watchdog_timer_fn irq el1h_64_irq poke@cam a"),
    ),
    "hung": (
        "hung-task",
        ("poke", "cam", "kworker/u8:1"),
        [*hung("kworker/u8:1"), *hung("sync", "b"),
         *panic("hung_task: blocked tasks", "watchdog kthread", "khungtaskd")],
    ),
    "only the panic of a hung task": (
        "hung-task", (None,) * 3, panic("hung_task: blocked tasks", "watchdog", "khungtaskd")
    ),
    "oom": (
        "out-of-memory",
        NOBODY,
        ["cam invoked oom-killer: gfp_mask=0xcc0", cpu(), *trace("dump_header out_of_memory"),
         *panic("Out of memory: system-wide panic_on_oom is enabled", "out_of_memory")],
    ),
    "deadlocked": ("out-of-memory", NOBODY, panic("System is deadlocked on memory", "a")),
    "mce": (
        "machine-check",
        NOBODY,
        ["mce: [Hardware Error]: CPU 3: Machine Check Exception: 5 Bank 4: b200000000070f0f",
         f"mce: [Hardware Error]: RIP !INEXACT! 10:<ffffffff81> {{{place('intel_idle')}}}",
         *panic("Fatal machine check", "mce_panic")],
    ),
    "warning": (
        "warning", POKE, [*warning(), *warning("poke@cam"), *panic("kernel: panic_on_warn set")]
    ),
    "warning 5.10": (
        "warning",
        POKE,
        [f"WARNING: CPU: 0 PID: 9 at lib/refcount.c:28 {place('refcount_warn_saturate')}",
         *panic("panic_on_warn set ...", "__warn report_bug asm_exc_invalid_op")[:-1],
         f"RIP: 0010:{place('refcount_warn_saturate')}", f" {place('poke@cam')}"],
    ),
    "warning 6.19": (
        "warning",
        POKE,
        [f"WARNING: c.c:7 at {place('poke@cam')}, CPU#1: cam/9", *x86("poke@cam", "a"), END],
    ),
    "kasan": (
        "bad-access",
        POKE,
        [f"BUG: KASAN: slab-use-after-free in {place('poke@cam')}", cpu(),
         *trace("dump_stack_lvl print_report kasan_report poke@cam a"), "Allocated by task 1:",
         *trace("b"), GPF, *x86("later", "a"), *FATAL],
    ),
    "rust": (
        "rust-panic",
        POKE,
        ["rust_kernel: panicked at 'overflow', c.rs:1:2", "kernel BUG at rust/helpers.c:34!",
         "Internal error: Oops - BUG: f2000800 [#1] SMP",
         *arm64("rust_helper_BUG", "_RNvCs1_7___rustc17rust_begin_unwind",
                "rust_helper_BUG _RNvNtCs1_4core6option13unwrap_failed "
                "_RNvMs0_NtCs2_3cam4ringNtB5_4Ring4poke@cam a")],
    ),
    "rust by panic()": (
        "rust-panic",
        POKE,
        panic("overflow", "rust_panic rust_begin_unwind _RNvNtCs1_4core9panicking5panic poke@cam"),
    ),
    "the handler's frames": (
        "null-dereference",
        POKE,
        [NULL, *x86("", "__die do_user_addr_fault exc_page_fault asm_exc_page_fault poke@cam")],
    ),
    "no init": ("init-died", NOBODY, panic("No working init found.  Try passing init=", "a")),
    "oops in init": (
        "null-dereference", POKE, [*oops(), *panic("Attempted to kill init! exitcode=0x9", "a")]
    ),
    "a driver's panic": ("other", POKE, [*warning(), *panic("firmware is dead", "poke@cam a")]),
    "scrolled away": ("other", ("poke", "cam", None), [END, x86("poke@cam", "")[1], *FATAL]),
    "cascade": (
        "null-dereference",
        POKE,
        [*warning(), *oops(), *oops("b", 2), *soft_lockup("c"), *panic("softlockup: hung tasks")],
    ),
    "sysrq after a hang": (
        "requested", NOBODY, [*hung("x"), *panic("sysrq triggered crash", "sysrq_handle_crash")]
    ),
    "a fault within the panic": (
        "no-root",
        NOBODY,
        [*panic("VFS: Unable to mount root fs on unknown-block(0,0)", "a")[:-1], *oops("b"),
         "Kernel Offset: disabled"],
    ),
}  # fmt: skip
