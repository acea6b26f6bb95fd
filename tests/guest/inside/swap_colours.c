/*
 * swap_colours CARD: gives the plane that is on a colour pipeline that swaps red and blue.
 * It needs master to be free. The pipeline stays after it has ended.
 */
#include "kms.h"

#ifndef DRM_CLIENT_CAP_PLANE_COLOR_PIPELINE
#define DRM_CLIENT_CAP_PLANE_COLOR_PIPELINE 7
#endif
#define ONE (1ULL << 32)

static uint32_t plane_that_is_on(int fd)
{
	drmModePlaneRes *planes = drmModeGetPlaneResources(fd);

	for (uint32_t i = 0; i < planes->count_planes; i++)
		if (drmModeGetPlane(fd, planes->planes[i])->fb_id)
			return planes->planes[i];
	return 0;
}

int main(int argc, char **argv)
{
	MUST(argc == 2);
	int fd = open(argv[1], O_RDWR);
	MUST(fd >= 0 && !drmSetClientCap(fd, DRM_CLIENT_CAP_ATOMIC, 1));
	MUST(!drmSetClientCap(fd, DRM_CLIENT_CAP_PLANE_COLOR_PIPELINE, 1));
	uint32_t plane = plane_that_is_on(fd), blob;
	MUST(plane);
	drmModePropertyRes *pipelines = drmModeGetProperty(fd, property(fd, plane, "COLOR_PIPELINE", NULL));
	MUST(pipelines && pipelines->count_enums > 1);

	/* Choice 0 is no pipeline. In vkms, the first step that takes data is a 3x4 matrix. */
	uint64_t first = pipelines->enums[1].value, step = first;
	while (!property(fd, step, "DATA", NULL))
		MUST(property(fd, step, "NEXT", &step) && step);
	const uint64_t matrix[3][4] = {{0, 0, ONE}, {0, ONE, 0}, {ONE, 0, 0}};
	MUST(!drmModeCreatePropertyBlob(fd, matrix, sizeof(matrix), &blob));

	drmModeAtomicReq *request = drmModeAtomicAlloc();
	drmModeAtomicAddProperty(request, plane, pipelines->prop_id, first);
	drmModeAtomicAddProperty(request, step, property(fd, step, "DATA", NULL), blob);
	drmModeAtomicAddProperty(request, step, property(fd, step, "BYPASS", NULL), 0);
	MUST(!drmModeAtomicCommit(fd, request, 0, NULL));
}
