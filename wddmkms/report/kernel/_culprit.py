"""The true trace of a dump, and the frame in it that is to blame.

The top of a trace is seldom that frame. Above it come the code that printed the report, the
interrupt that noticed the trouble, and helpers that only did what their caller told them to.
"""

import re
from collections import Counter
from itertools import dropwhile

from wddmkms.report.kernel._dumps import Dump, Frame


def _names(patterns: str) -> re.Pattern[str]:
    """Whole names, with any number of underscores before them."""
    return re.compile(f"_*(?:{'|'.join(patterns.split())})")


_REPORTING = _names(
    r"""
    (?:dump|show|unwind)_(?:stack(?:_lvl)?|backtrace|regs|trace_log_lvl) walk_stackframe
    (?:v|nmi_|mce_|spl_|arm64_serror_)?panic check_panic_on_warn warn warn_slowpath_\w+ warn_printk
    report_bug handle_bug bug_handler die(?:_body|_addr|_kernel_fault)? oops_end page_fault_oops
    (?:asm_)?exc_\w+ do_(?:error_)?trap\w* do_kernel_fault sched_show_task dump_cpu_task
    rust_begin_unwind rust_panic rust_helper_BUG handle_bad_stack (?:panic_)?bad_stack
    (?:kasan|kmsan|kcsan|kfence|asan|hwasan|msan|ubsan)_\w+ print_(?:report|address_description)
    check_memory_region schedule_bug might_(?:sleep|resched|fault) stack_chk_fail
    fortify_(?:panic|report) usercopy_abort skb_(?:over_|under_)?panic bad_page spin_(?:bug|dump)
    (?:Ldiv0|div0)(?:_64)? assertfail assfail btrfs_assertfail spl_dumpstack
    """
)
# Some kernels start the trace of a fault within its handler.
_FAULT_HANDLERS = _names(
    r"""
    no_context bad_area\w* kernelmode_fixup_or_oops do_(?:user_addr|page|translation)_fault
    do_mem_abort el1h?_(?:64_)?(?:abort|sync\w*) do_(?:Data|Prefetch)Abort [dp]abt_svc
    """
)
_HELPERS = _names(
    r"""
    switch_to context_switch (?:io_|preempt_)?schedule(?:_(?:timeout\w*|hrtimeout\w*|preempt_\w+))?
    preempt_schedule_\w+ schedule_rtlock cond_resched\w* yield
    (?:do_)?wait_for_(?:common|completion)\w* (?:out_of_line_)?wait_on_bit\w* bit_wait\w*
    (?:folio|page)_wait_\w+ wait_on_page_\w+ (?:folio_lock|lock_page)\w* (?:wait_on|lock)_buffer
    (?:prepare_to|finish)_wait\w* (?:add|remove)_wait_queue wait_woken wake_up\w* try_to_wake_up
    complete(?:_all)? swake_up\w* dma_fence_(?:default_)?wait\w* dma_resv_wait\w*
    cv_(?:timed)?wait\w* lock_sock_nested valid_state
    (?:flush|cancel|drain)_(?:delayed_)?work\w* queue_(?:delayed_)?work\w* kthread_stop
    synchronize_(?:s?rcu\w*|irq|net) wait_rcu_gp rcu_barrier rcu_read_(?:un)?lock\w* rcu_is_watching
    msleep\w* usleep_range\w* (?:const_|timer_|loop_)?[unm]?delay delay_(?:tsc|halt\w*|loop|mwaitx)
    ktime_get\w* read_tsc (?:native_|local_)?sched_clock\w* arch_(?:counter|timer)_(?:get|read)\w*
    read_current_timer read_hpet kvm_clock_\w+ pvclock_\w+ cpu_relax
    (?:do_)?raw_(?:spin|read|write)_\w+ (?:native_|pv_|resilient_)?queued_(?:spin|read|write)_\w+
    (?:pv_wait|kvm_wait)\w* (?:rt_|ww_)?mutex_\w+ rt_spin_\w+ rtlock_\w+ osq_(?:un)?lock rwsem_\w+
    (?:percpu_)?(?:down|up)(?:_(?:read|write|common|timeout|interruptible|killable|trylock)\w*)?
    percpu_rwsem_wait lock_(?:acquire|release|is_held\w*) lockdep_\w+ register_lock_class
    validate_chain check_(?:prev_add|noncircular) print_(?:circular|deadlock|usage)_bug mark_lock\w*
    rtnl_lock (?:drm_)?modeset_lock\w* local_bh_enable\w* preempt_count_(?:add|sub)
    trace_hardirqs_\w+ sanitizer_cov_\w+ check_preemption_disabled debug_smp_processor_id
    smp_call_function\w* on_each_cpu\w* csd_lock_wait\w*
    (?:pi_|arch_)?mem(?:cpy|move|set|cmp|chr)(?:_(?:orig|erms|generic|fromio|toio|io))?
    mm(?:ioset|iocpy) (?:pi_|sized_)?str(?:n?len|n?cmp|n?casecmp|[nls]?cpy|[nl]?cat|r?chr|str)
    (?:arch_|raw_|arm_|asm_)?copy_(?:to|from)_user copy_user_\w+ rep_(?:movs|stos)_alternative
    (?:clear|copy)_page\w* check_(?:object_size|heap_object) v?sc?n?printf string(?:_nocheck)?
    seq_(?:v?printf|puts|write) copy_(?:to|from)_iter irq_work_queue
    v?printk\w* dev_(?:printk\w*|err|warn|info) io(?:read|write)\d+\w* (?:read|write)[bwlq]
    list_(?:add|del)\w* rb_(?:erase|insert|next|prev|first|last)\w* refcount_\w+
    k(?:ref|object)_[gp][eu]t
    kv?free\w* kmem_cache_(?:alloc|free)\w* kv?[mz]alloc\w* slab_(?:alloc|free)\w* vfree
    skb_(?:put|push|pull) aeabi_u?[il]div\w* u?divsi3 do_div64 rust_helper_\w+
    """
)
_RUST_LIBRARY = ("core", "alloc", "compiler_builtins", "__rustc")
_DETECTORS = _names(
    r"""
    watchdog_(?:timer_fn|overflow_callback|hardlockup_check) rcu_sched_clock_irq
    rcu_dump_cpu_stacks nmi_cpu_backtrace\w* nmi_trigger_cpumask_backtrace
    """
)
# The outermost frame of an interrupt, on each architecture. What follows was interrupted.
_ENTRIES = _names(
    r"""
    asm_(?:sysvec_\w+|common_interrupt|exc_nmi|fred_\w+) end_repeat_nmi
    el[01][ht]?(?:_64)?_[if][ri]q irq_(?:svc|usr) ret_from_exception handle_exception
    """
)
_IDLE = _names(r"(?:\w+_)?(?:safe_halt|idle|idle_\w+) cpuidle_\w+ cpu_startup_entry ret_from_\w+")
_RECURSION = 4  # times that a function has to be in a trace to have filled the stack


def is_reporting(frame: Frame) -> bool:
    return "panicking" in frame.path or bool(_REPORTING.fullmatch(frame.function))


def _is_helper(frame: Frame) -> bool:
    if len(frame.path) > 1:
        return frame.path[0] in _RUST_LIBRARY
    return is_reporting(frame) or bool(_HELPERS.fullmatch(frame.function))


def _is_handling(frame: Frame) -> bool:
    is_exception = frame.function.startswith(("asm_exc_", "exc_", "__die", "page_fault_oops"))
    return is_exception or bool(_FAULT_HANDLERS.fullmatch(frame.function))


def true_trace(dump: Dump) -> list[Frame]:
    """From the code that was running, outwards."""
    frames = dump.frames
    names = [frame.function for frame in frames]
    if not dump.has_registers:
        return frames[_interrupted(dump) :]
    if (pc := dump.pc) and pc.function in names:
        # Most traces repeat that place, some after the frames of the exception. On x86 the
        # same name without registers of its own is a recursion's next level.
        at = names.index(pc.function)
        if at in dump.resumes or frames[at].offset in (pc.offset, ""):
            frames = frames[at + 1 :]
    if frames and is_reporting(frames[0]):
        frames = list(dropwhile(_is_handling, frames))
    top = [pc] if pc else []
    # A leaf function or a call through a bad pointer leaves its caller in the link register only.
    if (lr := dump.lr) and lr.function not in names and (pc is None or _is_helper(pc)):
        top.append(lr)
    return top + frames


def _interrupted(dump: Dump) -> int:
    """Where the trace goes on below the interrupt that printed it; 0 if none did."""
    names = [frame.function for frame in dump.frames]
    detector = next((at for at, name in enumerate(names) if _DETECTORS.fullmatch(name)), None)
    if detector is None:
        # panic_on_warn in Linux 5.10 panics in the handler, before any registers are printed.
        is_trap = dump.resumes and is_reporting(dump.frames[dump.resumes[0] - 1])
        return dump.resumes[0] if is_trap else 0
    for at in range(detector, len(names)):
        if at in dump.resumes:
            return at
        if _ENTRIES.fullmatch(names[at]):
            return at + 1
    # RISC-V's trace may end its interrupt with do_irq alone.
    return names.index("do_irq") + 1 if "do_irq" in names else len(names)


def blame(trace: list[Frame]) -> Frame | None:
    own = next((frame for frame in trace if not _is_helper(frame)), None)
    return own or next((frame for frame in trace if not is_reporting(frame)), None)


def blame_for_stall(trace: list[Frame]) -> Frame | None:
    """Nobody, if the CPU was idle or the trace shows only the scheduler."""
    own = next((frame for frame in trace if not _is_helper(frame)), None)
    if own is None:
        return next((frame for frame in trace[:1] if "switch_to" not in frame.function), None)
    is_idle = any(frame.function == "do_idle" for frame in trace[:8]) or len(trace) < 3
    return None if is_idle and own.module is None and _IDLE.fullmatch(own.function) else own


def recursing(trace: list[Frame]) -> Frame | None:
    """A stack runs out in whatever function happens to be called last."""
    counts = Counter(frame.path for frame in trace)
    repeated = [frame for frame in trace if counts[frame.path] >= _RECURSION]
    return blame([frame for frame in repeated if frame.module] or repeated)
