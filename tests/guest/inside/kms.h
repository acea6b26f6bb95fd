/* The little of KMS that the guest's tools share. None of it comes from wddmkms. */
#include <drm_fourcc.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#define MUST(condition) ((condition) ? (void)0 : (perror(#condition), exit(1)))

struct frame {
	uint32_t id, handle, pitch;
	uint8_t *pixels;
};

static inline struct frame new_frame(int fd, uint32_t width, uint32_t height, uint32_t format,
				     uint32_t colour)
{
	struct frame frame;
	uint64_t size, offset;
	uint32_t bits = format == DRM_FORMAT_RGB565 ? 16 : 32;

	MUST(!drmModeCreateDumbBuffer(fd, width, height, bits, 0, &frame.handle, &frame.pitch,
				      &size));
	MUST(!drmModeAddFB2(fd, width, height, format, (uint32_t[4]){frame.handle},
			    (uint32_t[4]){frame.pitch}, (uint32_t[4]){0}, &frame.id, 0));
	MUST(!drmModeMapDumbBuffer(fd, frame.handle, &offset));
	frame.pixels = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)offset);
	MUST(frame.pixels != MAP_FAILED);
	if (bits == 16)
		colour = ((colour >> 8 & 0xf800) | (colour >> 5 & 0x7e0) | (colour >> 3 & 0x1f)) *
			 0x10001;
	for (uint64_t i = 0; i < size / 4; i++)
		((uint32_t *)frame.pixels)[i] = colour;
	return frame;
}

/* The property's id, or 0. */
static inline uint32_t property(int fd, uint32_t object, const char *name, uint64_t *value)
{
	drmModeObjectProperties *all = drmModeObjectGetProperties(fd, object, DRM_MODE_OBJECT_ANY);

	for (uint32_t i = 0; i < all->count_props; i++)
		if (!strcmp(drmModeGetProperty(fd, all->props[i])->name, name)) {
			if (value)
				*value = all->prop_values[i];
			return all->props[i];
		}
	return 0;
}
