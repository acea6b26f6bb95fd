/* What declarations.h needs beyond the system's own headers. */
#include <fcntl.h>
#include <linux/fb.h>
#include <linux/input.h>
#include <signal.h>
#include <stdio.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/un.h>
#include <unistd.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#include <amdgpu_drm.h>
#include <nouveau_drm.h>
#include <radeon_drm.h>

/* Newer than Debian 12's headers. The numbers are kernel ABI; an older kernel answers EINVAL. */
#ifndef DRM_CLIENT_CAP_CURSOR_PLANE_HOTSPOT
#define DRM_CLIENT_CAP_CURSOR_PLANE_HOTSPOT 6
#endif
#ifndef DRM_CLIENT_CAP_PLANE_COLOR_PIPELINE
#define DRM_CLIENT_CAP_PLANE_COLOR_PIPELINE 7
#endif

/* cffi takes no macro with arguments. The size is one bit for each key. */
#define EVIOCGKEY_ALL EVIOCGKEY(KEY_CNT / 8)

/* glibc wraps these two only from 2.36. */
static int open_process(int pid)
{
	return (int)syscall(SYS_pidfd_open, pid, 0);
}

static int copy_descriptor(int pidfd, int fd)
{
	return (int)syscall(SYS_pidfd_getfd, pidfd, fd, 0);
}

static int memory_file(const char *name)
{
	return memfd_create(name, MFD_CLOEXEC);
}

/*
 * Of the character device at `path`, else 0. Unlike stat, it never asks a network file system's
 * server, which may be dead.
 */
static uint64_t device_number(const char *path)
{
	struct statx found;

	if (statx(AT_FDCWD, path, AT_STATX_DONT_SYNC, STATX_TYPE, &found) || !S_ISCHR(found.stx_mode))
		return 0;
	return makedev(found.stx_rdev_major, found.stx_rdev_minor);
}

/* DRM_IOCTL_MODE_CLOSEFB of Linux 6.8, which Debian 12's libdrm lacks. */
static int close_frame_buffer(int fd, uint32_t fb_id)
{
	struct { uint32_t fb_id, pad; } request = { fb_id, 0 };

	return drmIoctl(fd, DRM_IOWR(0xD0, request), &request);
}

/* An owner's lease lists every object of the card. A lessee's can have no encoder. */
static int is_lessee(int fd)
{
	drmModeRes *card = drmModeGetResources(fd);
	drmModeObjectListRes *lease = drmModeGetLease(fd);
	int lessee = card && lease && card->count_encoders;

	for (uint32_t i = 0; lessee && i < lease->count; i++)
		lessee = lease->objects[i] != card->encoders[0];
	drmFree(lease);
	drmModeFreeResources(card);
	return lessee;
}

/* Each of these three gives 1, 0 or -errno, and is for a card of that driver alone. */
static int amdgpu_is_tiled(int fd, uint32_t handle)
{
	struct drm_amdgpu_gem_metadata asked = {
		.handle = handle, .op = AMDGPU_GEM_METADATA_OP_GET_METADATA
	};
	int error = drmCommandWriteRead(fd, DRM_AMDGPU_GEM_METADATA, &asked, sizeof(asked));

	/* The GPUs that have no modifiers have array modes, of which 0 and 1 are linear. */
	return error ? error : AMDGPU_TILING_GET(asked.data.tiling_info, ARRAY_MODE) > 1;
}

static int nouveau_is_tiled(int fd, uint32_t handle)
{
	struct drm_nouveau_gem_info asked = { .handle = handle };
	int error = drmCommandWriteRead(fd, DRM_NOUVEAU_GEM_INFO, &asked, sizeof(asked));

	return error ? error : !!(asked.tile_flags & NOUVEAU_GEM_TILE_LAYOUT_MASK);
}

static int radeon_is_tiled(int fd, uint32_t handle)
{
	struct drm_radeon_gem_get_tiling asked = { .handle = handle };
	int error = drmCommandWriteRead(fd, DRM_RADEON_GEM_GET_TILING, &asked, sizeof(asked));
	uint32_t tiled = RADEON_TILING_MACRO | RADEON_TILING_MICRO | RADEON_TILING_MICRO_SQUARE;

	return error ? error : !!(asked.tiling_flags & tiled);
}

/* Of this type of event, only the codes whose bits are set will come. Type 0 masks whole types. */
static int mask_input(int fd, uint32_t type, const char *bits, uint32_t size)
{
	struct input_mask mask = {type, size, (uintptr_t)bits};

	return ioctl(fd, EVIOCSMASK, &mask);
}

/* The address comes from /proc/self/maps, as a number. */
static int lock_range(uintptr_t start, size_t length)
{
	return mlock((void *)start, length);
}

/*
 * These two are for a `panic` that the armed service draws. To import Python's own modules for
 * them would take longer than all the rest.
 */
static int connect_for_packets(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
	if (fd < 0 || !connect(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;
	close(fd);
	return -1;
}

static void hold_signals(int hold)
{
	static sigset_t before;
	sigset_t all;

	sigfillset(&all);
	if (hold)
		sigprocmask(SIG_BLOCK, &all, &before);
	else
		sigprocmask(SIG_SETMASK, &before, NULL);
}

/* At shutdown systemd spares processes whose argv[0] starts with '@'. */
static void outlive_shutdown(void)
{
	extern char *program_invocation_name;

	/* glibc points it at the real argv[0], which /proc shows; sys.argv is a copy. */
	program_invocation_name[0] = '@';
}
