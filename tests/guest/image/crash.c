// Writing a kind of crash to /sys/kernel/debug/crash makes a real one, in the function
// crash_<kind>. For the test guest only.
#include <linux/completion.h>
#include <linux/debugfs.h>
#include <linux/uaccess.h>
#include <linux/module.h>

#define STALL_MS 6000

static volatile int zero;

static noinline void crash_null_dereference(void) { *(volatile int *)8 = 1; }
static noinline void crash_bad_access(void) { *(volatile int *)0xffffc9ffffff0000 = 1; }
static noinline void crash_protection_fault(void) { *(volatile int *)0xdead000000000100 = 1; }
static noinline void crash_bug(void) { BUG_ON(!zero); }
static noinline void crash_divide_error(void) { zero = 1000 / zero; }
static noinline void crash_warning(void) { WARN_ON(!zero); }

static noinline void crash_stack_overflow(void)
{
	volatile char frame[512];

	frame[zero] = 1;
	if (!zero)
		crash_stack_overflow();
	zero = frame[zero];
}

static __always_inline void spin(void)
{
	unsigned long end = jiffies + msecs_to_jiffies(STALL_MS);

	preempt_disable();
	while (time_before(jiffies, end))
		barrier();
	preempt_enable();
}

static noinline void crash_soft_lockup(void) { spin(); }

static noinline void crash_hung_task(void)
{
	DECLARE_COMPLETION_ONSTACK(never);

	zero = wait_for_completion_timeout(&never, msecs_to_jiffies(STALL_MS));
}

static ssize_t crash_now(struct file *file, const char __user *text, size_t size, loff_t *at)
{
	char kind[32] = "";

	if (size >= sizeof(kind) || copy_from_user(kind, text, size))
		return -EINVAL;
#define KIND(name) if (sysfs_streq(kind, #name)) { crash_##name(); return size; }
	KIND(null_dereference) KIND(bad_access) KIND(protection_fault) KIND(bug) KIND(divide_error)
	KIND(warning) KIND(stack_overflow) KIND(soft_lockup) KIND(hung_task)
	return -EINVAL;
}

static const struct file_operations operations = { .write = crash_now };

static int __init crash_init(void)
{
	debugfs_create_file_unsafe("crash", 0200, NULL, NULL, &operations);
	return 0;
}

module_init(crash_init);
MODULE_DESCRIPTION("Crashes the kernel in the way that is asked for");
MODULE_LICENSE("Dual MIT/GPL");
