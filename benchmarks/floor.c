/*
 * The least that a first frame can cost: open the card, allocate, fill and show one buffer.
 * It waits for SIGUSR1 first, as a resident service would.
 */
#include "kms.h"
#include <signal.h>

int main(void)
{
	sigset_t trigger;
	int caught;

	sigemptyset(&trigger);
	sigaddset(&trigger, SIGUSR1);
	sigprocmask(SIG_BLOCK, &trigger, NULL);
	sigwait(&trigger, &caught);

	int fd = open("/dev/dri/card0", O_RDWR);
	drmModeRes *card = drmModeGetResources(fd);
	drmModeModeInfo mode = drmModeGetCrtc(fd, card->crtcs[0])->mode;
	struct frame frame =
		new_frame(fd, mode.hdisplay, mode.vdisplay, DRM_FORMAT_XRGB8888, 0x12407f);

	MUST(!drmModeSetCrtc(fd, card->crtcs[0], frame.id, 0, 0, card->connectors, 1, &mode));
	pause();
}
