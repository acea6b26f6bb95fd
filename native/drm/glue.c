/* What declarations.h needs beyond the system's own headers. */
#include <fcntl.h>
#include <linux/fb.h>
#include <linux/input.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

/* Newer than Debian 12's headers. The numbers are kernel ABI; an older kernel answers EINVAL. */
#ifndef DRM_CLIENT_CAP_CURSOR_PLANE_HOTSPOT
#define DRM_CLIENT_CAP_CURSOR_PLANE_HOTSPOT 6
#endif
#ifndef DRM_CLIENT_CAP_PLANE_COLOR_PIPELINE
#define DRM_CLIENT_CAP_PLANE_COLOR_PIPELINE 7
#endif

/* cffi takes no macro with arguments. The size is one bit for each key. */
#define EVIOCGKEY_ALL EVIOCGKEY(KEY_CNT / 8)

/* glibc wraps it only from 2.36. */
static int copy_descriptor(int pidfd, int fd)
{
	return (int)syscall(SYS_pidfd_getfd, pidfd, fd, 0);
}

/* The address comes from /proc/self/maps, as a number. */
static int lock_range(uintptr_t start, size_t length)
{
	return mlock((void *)start, length);
}

/* At shutdown systemd spares processes whose argv[0] starts with '@'. */
static void outlive_shutdown(void)
{
	extern char *program_invocation_name;

	/* glibc points it at the real argv[0], which /proc shows; sys.argv is a copy. */
	program_invocation_name[0] = '@';
}
