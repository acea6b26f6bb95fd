// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Makes vkms behave as the drivers of physical GPUs do. Each quirk is a file in
 * /sys/module/vkms/parameters, and with all of them at 0 this is the ordinary vkms.
 */
#include <linux/console.h>
#include <linux/module.h>
#include <linux/uaccess.h>
#include <linux/vt_kern.h>

#include <drm/amdgpu_drm.h>
#include <drm/drm_atomic.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_drv.h>
#include <drm/drm_file.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_gem_shmem_helper.h>
#include <drm/drm_ioctl.h>
#include <drm/nouveau_drm.h>
#include <drm/radeon_drm.h>

#include "vkms_drv.h"
#include "vkms_formats.h"

#define QUIRK(name, type, what) \
	static type name; \
	module_param(name, type, 0644); \
	MODULE_PARM_DESC(name, what)

QUIRK(latched, bool, "only a modeset changes the format and the pitch");
QUIRK(undescribed, bool, "GETFB2 gives ENODEV");
QUIRK(unmappable, bool, "MAP_DUMB gives ENODEV for another program's buffer");
QUIRK(tiled, bool, "other programs' buffers are tiled, which only a driver's own ioctl tells");
QUIRK(no_modifiers, bool, "GETFB2 tells no modifier");
QUIRK(dark_without_master, bool, "dropping master switches the display off");
QUIRK(padding, uint, "pixels to add to each row of a new buffer");
QUIRK(too_wide, uint, "there is no room for a buffer of this width or more");

static char driver_name[16] = "vkms";
module_param_string(name, driver_name, sizeof(driver_name), 0644);

static struct drm_driver driver;
static struct file_operations file_operations;
static struct drm_plane_helper_funcs primary_plane;
static void (*update_as_vkms)(struct drm_plane *, struct drm_atomic_state *);

static void update_plane(struct drm_plane *plane, struct drm_atomic_state *state)
{
	static const struct drm_format_info *format;
	static unsigned int pitch;
	struct drm_plane_state *new = drm_atomic_get_new_plane_state(state, plane);
	struct vkms_plane_state *scanned = to_vkms_plane_state(new);
	struct drm_crtc_state *crtc;

	update_as_vkms(plane, state);
	if (!new->crtc || !new->fb)
		return;
	/* A change of connectors does not count, or a writeback would mend what it is to show. */
	crtc = drm_atomic_get_new_crtc_state(state, new->crtc);
	if (!latched || crtc->mode_changed || crtc->active_changed) {
		format = new->fb->format;
		pitch = new->fb->pitches[0];
		return;
	}
	scanned->pixel_read = get_pixel_conversion_function(format->format);
	scanned->frame_info->cpp = format->cpp[0];
	/* Hardware would read past the end of the buffer; this repeats the first row. */
	scanned->frame_info->pitch = pitch * new->fb->height <= new->fb->obj[0]->size ? pitch : 0;
}

/* The buffer that GETFB2 last gave a handle to counts as another program's. Only compared. */
static const void *anothers;

static const void *buffer_of(struct drm_file *file, u32 handle)
{
	struct drm_gem_object *object = drm_gem_object_lookup(file, handle);

	drm_gem_object_put(object);
	return object;
}

static int create_dumb(struct drm_file *file, struct drm_device *dev,
		       struct drm_mode_create_dumb *wanted)
{
	u32 width = wanted->width;
	int result;

	/* The tests' own view of the screen needs a buffer too. */
	if (too_wide && width >= too_wide && strcmp(current->comm, "writeback"))
		return -ENOMEM;
	anothers = NULL; /* its address may be used again */
	wanted->width += padding;
	result = drm_gem_shmem_dumb_create(file, dev, wanted);
	wanted->width = width;
	return result;
}

static int map_dumb(struct drm_file *file, struct drm_device *dev, u32 handle, u64 *offset)
{
	if (unmappable && buffer_of(file, handle) == anothers)
		return -ENODEV;
	return drm_gem_dumb_map_offset(file, dev, handle, offset);
}

static long describe(struct file *filp, struct drm_mode_fb_cmd2 __user *answer)
{
	struct drm_file *file = filp->private_data;
	struct drm_framebuffer *fb;
	long result;
	u32 id, handle;

	if (!undescribed) {
		result = drm_ioctl(filp, DRM_IOCTL_MODE_GETFB2, (unsigned long)answer);
		if (result || get_user(handle, &answer->handles[0]))
			return result ?: -EFAULT;
		anothers = buffer_of(file, handle);
		return no_modifiers ? put_user(0, &answer->flags) : 0;
	}
	if (get_user(id, &answer->fb_id))
		return -EFAULT;
	fb = drm_framebuffer_lookup(file->minor->dev, file, id);
	if (!fb)
		return -ENOENT;
	drm_framebuffer_put(fb);
	return -ENODEV;
}

static bool is_tiled(struct file *filp, u32 __user *handle)
{
	u32 number;

	return tiled && !get_user(number, handle) && buffer_of(filp->private_data, number) == anothers;
}

/* The answers for a linear buffer are not 0 either, as on the real drivers. */
static long answer_ioctl(struct file *filp, unsigned int command, unsigned long argument)
{
	struct drm_amdgpu_gem_metadata __user *amdgpu = (void __user *)argument;
	struct drm_nouveau_gem_info __user *nouveau = (void __user *)argument;
	struct drm_radeon_gem_get_tiling __user *radeon = (void __user *)argument;
	u32 value;

	if (command == DRM_IOCTL_MODE_GETFB2)
		return describe(filp, (void __user *)argument);
	if (command == DRM_IOCTL_AMDGPU_GEM_METADATA && !strcmp(driver_name, "amdgpu")) {
		if (get_user(value, &amdgpu->op) || value != AMDGPU_GEM_METADATA_OP_GET_METADATA)
			return -EINVAL;
		value = is_tiled(filp, &amdgpu->handle) ? 4 : 1; /* 2D tiled, or linear aligned */
		return put_user(AMDGPU_TILING_SET(ARRAY_MODE, value), &amdgpu->data.tiling_info);
	}
	if (command == DRM_IOCTL_NOUVEAU_GEM_INFO && !strcmp(driver_name, "nouveau")) {
		value = is_tiled(filp, &nouveau->handle) ? 0xfe00 : 0;
		return put_user(value | NOUVEAU_GEM_TILE_NONCONTIG, &nouveau->tile_flags);
	}
	if (command == DRM_IOCTL_RADEON_GEM_GET_TILING && !strcmp(driver_name, "radeon")) {
		value = is_tiled(filp, &radeon->handle) ? RADEON_TILING_MACRO : 0;
		return put_user(value | RADEON_TILING_SURFACE, &radeon->tiling_flags);
	}
	return drm_ioctl(filp, command, argument);
}

static void drop_master(struct drm_device *dev, struct drm_file *file)
{
	if (dark_without_master)
		drm_atomic_helper_shutdown(dev);
}

/*
 * Debian builds without FRAMEBUFFER_CONSOLE_DEFERRED_TAKEOVER. Writing to defer_console leads to
 * the same state: fbcon is not even listed, until a dummy console is given text.
 */
static const struct consw *fbcon;
static struct consw waiting_console;

static void take_over(struct work_struct *work)
{
	console_lock();
	if (fbcon) {
		do_take_over_console(fbcon, 0, MAX_NR_CONSOLES - 1, 1);
		do_unregister_con_driver(&waiting_console);
		fbcon = NULL;
	}
	console_unlock();
}
static DECLARE_DELAYED_WORK(takeover, take_over);

static void put_text(struct vc_data *vc, const u16 *text, unsigned int count, unsigned int y,
		     unsigned int x)
{
	while (count--)
		if (text[count] != vc->vc_video_erase_char)
			schedule_delayed_work(&takeover, HZ / 10); /* as late as on a busy machine */
}

static int defer_console(const char *value, const struct kernel_param *parameter)
{
	const struct consw *bound;
	int result;

	waiting_console = dummy_con;
	waiting_console.con_putcs = put_text;
	console_lock();
	bound = vc_cons[fg_console].d->vc_sw;
	result = do_take_over_console(&waiting_console, 0, MAX_NR_CONSOLES - 1, 1) ?:
			 do_unregister_con_driver(bound);
	cancel_delayed_work(&takeover); /* for the text that was there already */
	fbcon = bound;
	console_unlock();
	return result;
}
module_param_call(defer_console, defer_console, NULL, NULL, 0200);

void quirks_attach(struct drm_device *dev)
{
	struct drm_plane *primary = drm_crtc_from_index(dev, 0)->primary;

	file_operations = *dev->driver->fops;
	file_operations.unlocked_ioctl = answer_ioctl;
	driver = *dev->driver;
	driver.name = driver_name;
	driver.fops = &file_operations;
	driver.dumb_create = create_dumb;
	driver.dumb_map_offset = map_dumb;
	driver.master_drop = drop_master;
	dev->driver = &driver;

	primary_plane = *primary->helper_private;
	update_as_vkms = primary_plane.atomic_update;
	primary_plane.atomic_update = update_plane;
	primary->helper_private = &primary_plane;
}
