/*
 * An app with two buffers: flip CARD. Twice a second it shows the second for one refresh or so,
 * which a look at a steady pace would miss. On SIGUSR1 it puts the display to sleep and rests; on
 * SIGUSR2 it wakes the display and still rests. It outlasts the loss of master.
 */
#include "kms.h"
#include <signal.h>

int main(int argc, char **argv)
{
	MUST(argc > 1);
	int fd = open(argv[1], O_RDWR), rests = 0;
	MUST(fd >= 0);
	drmModeRes *card = drmModeGetResources(fd);
	drmModeModeInfo *mode = drmModeGetConnector(fd, card->connectors[0])->modes;
	uint32_t power = property(fd, card->connectors[0], "DPMS", NULL), crtc = card->crtcs[0];
	struct frame frames[2];
	sigset_t wake;

	sigemptyset(&wake);
	sigaddset(&wake, SIGUSR1);
	sigaddset(&wake, SIGUSR2);
	sigprocmask(SIG_BLOCK, &wake, NULL);
	for (int i = 0; i < 2; i++)
		frames[i] = new_frame(fd, mode->hdisplay, mode->vdisplay, DRM_FORMAT_XRGB8888,
				      0xc04080);
	MUST(!drmModeSetCrtc(fd, crtc, frames[0].id, 0, 0, card->connectors, 1, mode));
	for (int turn = 1;; turn ^= 1) {
		int caught = sigtimedwait(&wake, NULL,
					  &(struct timespec){0, turn ? 500000000 : 17000000});

		if (caught > 0) {
			rests = 1;
			drmModeConnectorSetProperty(fd, card->connectors[0], power,
						    caught == SIGUSR1 ? DRM_MODE_DPMS_OFF :
									DRM_MODE_DPMS_ON);
		} else if (!rests) {
			drmModePageFlip(fd, crtc, frames[turn].id, 0, NULL);
		}
	}
}
