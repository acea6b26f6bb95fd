/* Read by cffi, not by the compiler: "..." stands for what the real headers fill in. */
#define DRM_CLIENT_CAP_UNIVERSAL_PLANES ...
#define DRM_CLIENT_CAP_ATOMIC ...
#define DRM_CLIENT_CAP_ASPECT_RATIO ...
#define DRM_CLIENT_CAP_WRITEBACK_CONNECTORS ...
#define DRM_CLIENT_CAP_CURSOR_PLANE_HOTSPOT ...
#define DRM_CLIENT_CAP_PLANE_COLOR_PIPELINE ...
#define DRM_MODE_ATOMIC_TEST_ONLY ...
#define DRM_MODE_ATOMIC_ALLOW_MODESET ...
#define DRM_MODE_ATOMIC_NONBLOCK ...
#define DRM_MODE_OBJECT_ANY ...
#define DRM_MODE_FB_MODIFIERS ...
#define DRM_CLOEXEC ...
#define DRM_RDWR ...
#define EVIOCGRAB ...
#define EVIOCGKEY_ALL ...
#define FBIOGET_VSCREENINFO ...
#define FBIOGET_FSCREENINFO ...
#define FBIOGET_CON2FBMAP ...
#define FBIOBLANK ...
#define FBIOPUT_VSCREENINFO ...
#define FB_ACTIVATE_FORCE ...
#define IN_OPEN ...
#define IN_CLOSE ...
#define IN_CREATE ...
#define IN_DELETE ...
#define IN_MOVE ...
#define MCL_CURRENT ...
#define MCL_FUTURE ...
#define MCL_ONFAULT ...

typedef struct { ...; } drmModeModeInfo;
typedef struct { uint16_t x1, y1, x2, y2; } drmModeClip;
typedef ... drmModeAtomicReq;
typedef struct { char *name; ...; } drmVersion;
typedef struct {
	int count_crtcs, count_connectors;
	uint32_t *crtcs, *connectors;
	...;
} drmModeRes;
typedef struct {
	uint32_t buffer_id, x, y;
	int mode_valid, gamma_size;
	drmModeModeInfo mode;
	...;
} drmModeCrtc;
typedef struct { uint32_t crtc_id; ...; } drmModeEncoder;
typedef enum { ... } drmModeConnection;
typedef struct {
	uint32_t encoder_id, connector_type, connector_type_id;
	drmModeConnection connection;
	int count_modes, count_props;
	drmModeModeInfo *modes;
	uint32_t *props;
	uint64_t *prop_values;
	...;
} drmModeConnector;
typedef struct { uint32_t count_planes, *planes; ...; } drmModePlaneRes;
typedef struct {
	uint32_t count_formats, *formats, crtc_id, fb_id, possible_crtcs;
	...;
} drmModePlane;
typedef struct {
	uint32_t count_props, *props;
	uint64_t *prop_values;
	...;
} drmModeObjectProperties;
typedef struct { uint32_t flags; char name[...]; ...; } drmModePropertyRes;
typedef struct { uint32_t length; void *data; ...; } drmModePropertyBlobRes;
typedef struct {
	uint32_t width, height, pixel_format, flags, handles[4], pitches[4], offsets[4];
	uint64_t modifier;
	...;
} drmModeFB2;

drmVersion *drmGetVersion(int);
void drmFreeVersion(drmVersion *);
int drmSetClientCap(int, uint64_t, uint64_t);
int drmSetMaster(int);
int drmDropMaster(int);
int drmIsMaster(int);
int drmCloseBufferHandle(int, uint32_t);
int drmPrimeHandleToFD(int, uint32_t, uint32_t, int *);
int drmPrimeFDToHandle(int, int, uint32_t *);

drmModeRes *drmModeGetResources(int);
void drmModeFreeResources(drmModeRes *);
drmModeCrtc *drmModeGetCrtc(int, uint32_t);
void drmModeFreeCrtc(drmModeCrtc *);
drmModeEncoder *drmModeGetEncoder(int, uint32_t);
void drmModeFreeEncoder(drmModeEncoder *);
drmModeConnector *drmModeGetConnector(int, uint32_t);
drmModeConnector *drmModeGetConnectorCurrent(int, uint32_t);
void drmModeFreeConnector(drmModeConnector *);
uint32_t drmModeConnectorGetPossibleCrtcs(int, const drmModeConnector *);
const char *drmModeGetConnectorTypeName(uint32_t);
drmModePlaneRes *drmModeGetPlaneResources(int);
void drmModeFreePlaneResources(drmModePlaneRes *);
drmModePlane *drmModeGetPlane(int, uint32_t);
void drmModeFreePlane(drmModePlane *);
drmModeObjectProperties *drmModeObjectGetProperties(int, uint32_t, uint32_t);
void drmModeFreeObjectProperties(drmModeObjectProperties *);
drmModePropertyRes *drmModeGetProperty(int, uint32_t);
void drmModeFreeProperty(drmModePropertyRes *);
drmModePropertyBlobRes *drmModeGetPropertyBlob(int, uint32_t);
void drmModeFreePropertyBlob(drmModePropertyBlobRes *);
int drmModeCreatePropertyBlob(int, const void *, size_t, uint32_t *);
int drmModeDestroyPropertyBlob(int, uint32_t);

drmModeAtomicReq *drmModeAtomicAlloc(void);
void drmModeAtomicFree(drmModeAtomicReq *);
int drmModeAtomicAddProperty(drmModeAtomicReq *, uint32_t, uint32_t, uint64_t);
int drmModeAtomicCommit(int, drmModeAtomicReq *, uint32_t, void *);

int drmModeSetCrtc(int, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t *, int,
		   drmModeModeInfo *);
int drmModeSetPlane(int, uint32_t, uint32_t, uint32_t, uint32_t, int32_t, int32_t, uint32_t,
		    uint32_t, uint32_t, uint32_t, uint32_t, uint32_t);
int drmModeSetCursor(int, uint32_t, uint32_t, uint32_t, uint32_t);
int drmModeMoveCursor(int, uint32_t, int, int);
int drmModeObjectSetProperty(int, uint32_t, uint32_t, uint32_t, uint64_t);
int drmModeCrtcGetGamma(int, uint32_t, uint32_t, uint16_t *, uint16_t *, uint16_t *);
int drmModeCrtcSetGamma(int, uint32_t, uint32_t, uint16_t *, uint16_t *, uint16_t *);

int drmModeCreateDumbBuffer(int, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t *,
			    uint32_t *, uint64_t *);
int drmModeMapDumbBuffer(int, uint32_t, uint64_t *);
int drmModeAddFB2(int, uint32_t, uint32_t, uint32_t, const uint32_t[4], const uint32_t[4],
		  const uint32_t[4], uint32_t *, uint32_t);
int drmModeRmFB(int, uint32_t);
int drmModeDirtyFB(int, uint32_t, drmModeClip *, uint32_t);
drmModeFB2 *drmModeGetFB2(int, uint32_t);
void drmModeFreeFB2(drmModeFB2 *);

struct fb_bitfield { uint32_t offset, length; ...; };
struct fb_var_screeninfo {
	uint32_t xres, yres, xoffset, yoffset, bits_per_pixel, activate;
	struct fb_bitfield red, green, blue;
	...;
};
struct fb_fix_screeninfo {
	char id[16];
	unsigned long smem_start;
	uint32_t smem_len, line_length;
	...;
};
struct fb_con2fbmap { uint32_t console, framebuffer; };

int inotify_init1(int);
int inotify_add_watch(int, const char *, uint32_t);
int mask_input(int, uint32_t, const char *, uint32_t);
int mlockall(int);
int open_process(int);
int copy_descriptor(int, int);
int memory_file(const char *);
uint64_t device_number(const char *);
int close_frame_buffer(int, uint32_t);
int is_lessee(int);
int amdgpu_is_tiled(int, uint32_t);
int nouveau_is_tiled(int, uint32_t);
int radeon_is_tiled(int, uint32_t);
int lock_range(uintptr_t, size_t);
int connect_for_packets(const char *);
void hold_signals(int);
void outlive_shutdown(void);
