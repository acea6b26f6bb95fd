/*
 * writeback CARD [PID]: prints what vkms composes, as "WIDTH HEIGHT" and rows of X8R8G8B8.
 * Writeback needs master, so it works through the descriptor of PID if that process has it.
 */
#include "kms.h"
#include <poll.h>
#include <sys/syscall.h>

static int master_of(int pid)
{
	int pidfd = (int)syscall(SYS_pidfd_open, pid, 0);

	for (int number = 3; number < 64; number++) {
		int fd = (int)syscall(SYS_pidfd_getfd, pidfd, number, 0);

		if (fd >= 0 && drmGetVersion(fd) && drmIsMaster(fd))
			return fd;
	}
	return -1;
}

static void commit(int fd, uint32_t connector, uint32_t crtc, uint32_t frame, int *fence)
{
	drmModeAtomicReq *request = drmModeAtomicAlloc();
	const char *names[] = {"CRTC_ID", "WRITEBACK_FB_ID", "WRITEBACK_OUT_FENCE_PTR"};
	uint64_t values[] = {crtc, frame, (uintptr_t)fence};

	for (int i = 0; i < (frame ? 3 : 1); i++)
		drmModeAtomicAddProperty(request, connector, property(fd, connector, names[i], NULL),
					 values[i]);
	MUST(!drmModeAtomicCommit(fd, request, DRM_MODE_ATOMIC_ALLOW_MODESET, NULL));
}

int main(int argc, char **argv)
{
	int fd = argc > 2 ? master_of(atoi(argv[2])) : open(argv[1], O_RDWR), fence = -1;
	uint32_t connector = 0;

	MUST(fd >= 0 && !drmSetClientCap(fd, DRM_CLIENT_CAP_ATOMIC, 1));
	MUST(!drmSetClientCap(fd, DRM_CLIENT_CAP_WRITEBACK_CONNECTORS, 1));
	drmModeRes *card = drmModeGetResources(fd);
	for (int i = 0; i < card->count_connectors; i++)
		if (property(fd, card->connectors[i], "WRITEBACK_FB_ID", NULL))
			connector = card->connectors[i];
	drmModeModeInfo mode = drmModeGetCrtc(fd, card->crtcs[0])->mode;
	struct frame frame = new_frame(fd, mode.hdisplay, mode.vdisplay, DRM_FORMAT_XRGB8888, 1);

	commit(fd, connector, card->crtcs[0], frame.id, &fence);
	MUST(poll(&(struct pollfd){.fd = fence, .events = POLLIN}, 1, 30000) == 1);
	commit(fd, connector, 0, 0, NULL);
	printf("%d %d\n", mode.hdisplay, mode.vdisplay);
	for (uint32_t y = 0; y < mode.vdisplay; y++)
		fwrite(frame.pixels + (size_t)y * frame.pitch, 4, mode.hdisplay, stdout);
	drmModeRmFB(fd, frame.id);
	drmModeDestroyDumbBuffer(fd, frame.handle);
}
