/*
 * A previous owner of the display: scene CARD [WORD...]. It prints "ready" and stays. On SIGUSR1
 * it flips to a green picture and prints "flipped", or "refused" if it is no longer master.
 */
#include "kms.h"
#include <signal.h>

static char **words;

static const char *word(const char *name)
{
	for (char **w = words; *w; w++)
		if (!strncmp(*w, name, strlen(name)))
			return *w + strlen(name);
	return NULL;
}

static uint32_t plane_of(int fd, uint64_t kind)
{
	drmModePlaneRes *planes = drmModeGetPlaneResources(fd);

	for (uint32_t i = 0; i < planes->count_planes; i++) {
		uint64_t type = 0;

		if (property(fd, planes->planes[i], "type", &type) && type == kind)
			return planes->planes[i];
	}
	return 0;
}

static void set(int fd, uint32_t object, const char *name, uint64_t value)
{
	MUST(!drmModeObjectSetProperty(fd, object, DRM_MODE_OBJECT_ANY,
				       property(fd, object, name, NULL), value));
}

static void dirty(int fd, uint32_t crtc, uint32_t connector)
{
	if (word("tint")) {
		uint16_t up[256], none[256] = {0};

		for (int i = 0; i < 256; i++)
			up[i] = (uint16_t)(i * 257);
		MUST(!drmModeCrtcSetGamma(fd, crtc, 256, up, up, none));
	}
	if (word("cursor")) {
		struct frame arrow = new_frame(fd, 64, 64, DRM_FORMAT_ARGB8888, 0xffffff00);

		MUST(!drmModeSetCursor(fd, crtc, arrow.handle, 64, 64));
		MUST(!drmModeMoveCursor(fd, crtc, 300, 200));
	}
	if (word("overlay")) {
		struct frame video = new_frame(fd, 128, 96, DRM_FORMAT_XRGB8888, 0xff00ff00);

		MUST(!drmModeSetPlane(fd, plane_of(fd, DRM_PLANE_TYPE_OVERLAY), crtc, video.id, 0,
				      40, 50, 128, 96, 0, 0, 128 << 16, 96 << 16));
	}
	if (word("rotate"))
		set(fd, plane_of(fd, DRM_PLANE_TYPE_PRIMARY), "rotation", DRM_MODE_ROTATE_180);
	if (word("sleep"))
		set(fd, connector, "DPMS", DRM_MODE_DPMS_OFF);
	if (word("disable"))
		MUST(!drmModeSetCrtc(fd, crtc, 0, 0, 0, NULL, 0, NULL));
}

int main(int argc, char **argv)
{
	MUST(argc > 1);
	words = argv + 2;
	int fd = open(argv[1], O_RDWR), caught;
	MUST(fd >= 0 && !drmSetClientCap(fd, DRM_CLIENT_CAP_UNIVERSAL_PLANES, 1));
	drmModeRes *card = drmModeGetResources(fd);
	uint32_t colour = word("colour=") ? (uint32_t)strtoul(word("colour="), NULL, 16) : 0xc04080;
	uint32_t format = word("rgb565") ? DRM_FORMAT_RGB565 : DRM_FORMAT_XRGB8888;
	uint32_t pan = word("pan=") ? (uint32_t)atoi(word("pan=")) : 0;
	drmModeModeInfo first = {0};
	sigset_t wake;

	sigemptyset(&wake);
	sigaddset(&wake, SIGUSR1);
	sigprocmask(SIG_BLOCK, &wake, NULL);
	if (word("evict")) /* the console's buffer leaves video memory */
		MUST(!drmModeSetCrtc(fd, card->crtcs[0], 0, 0, 0, NULL, 0, NULL));
	for (int i = 0; i < (word("heads") ? card->count_crtcs : 1); i++) {
		drmModeConnector *connector = drmModeGetConnector(fd, card->connectors[i]);
		drmModeModeInfo *mode = connector->modes;

		for (int m = connector->count_modes - 1; m >= 0; m--)
			if (word("mode=") && !strcmp(connector->modes[m].name, word("mode=")))
				mode = &connector->modes[m];
		MUST(mode);
		struct frame frame = new_frame(fd, mode->hdisplay, mode->vdisplay + pan, format, colour);

		size_t size = (size_t)(mode->vdisplay + pan) * frame.pitch;
		void *painted = malloc(size);

		MUST(painted);
		memset(frame.pixels, 0xff, (size_t)pan * frame.pitch); /* above the visible part */
		memcpy(painted, frame.pixels, size);
		MUST(!drmModeSetCrtc(fd, card->crtcs[i], frame.id, 0, pan, &card->connectors[i], 1,
				     mode));
		memcpy(frame.pixels, painted, size); /* bochs's modeset may have wiped it */
		free(painted);
		if (word("evict"))
			memset(frame.pixels, 0x80, size);
		drmModeDirtyFB(fd, frame.id, NULL, 0);
		if (!i)
			first = *mode;
	}
	dirty(fd, card->crtcs[0], card->connectors[0]);
	if (word("drop"))
		drmDropMaster(fd);
	setlinebuf(stdout);
	puts("ready");
	for (;;) {
		sigwait(&wake, &caught);
		struct frame next = new_frame(fd, first.hdisplay, first.vdisplay, format, 0x00ff00);

		puts(drmModeSetCrtc(fd, card->crtcs[0], next.id, 0, 0, card->connectors, 1, &first) ?
			     "refused" : "flipped");
	}
}
