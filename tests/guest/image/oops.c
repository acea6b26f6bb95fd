// Loading this module makes a real kernel oops. For the test guest only.
#include <linux/module.h>

static int __init oops_init(void)
{
	*(volatile int *)8 = 1;
	return 0;
}

module_init(oops_init);
MODULE_DESCRIPTION("Dereferences a null pointer");
MODULE_LICENSE("Dual MIT/GPL");
