// Does what firmware does: sets a mode on QEMU's VGA, and tells the kernel of its frame buffer as
// a simple-framebuffer device. For the test guest only.
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/platform_data/simplefb.h>
#include <linux/platform_device.h>
#include <linux/vgaarb.h>
#include <video/vga.h>

#define QEMU_VGA 0x1234, 0x1111
#define VBE_INDEX_PORT 0x1ce
#define VBE_DATA_PORT 0x1cf
#define VBE_ON_AND_LINEAR 0x41
#define VGA_UNBLANK 0x20

enum { VBE_WIDTH = 1, VBE_HEIGHT, VBE_BITS, VBE_ENABLE, VBE_ROW_PIXELS = 6 };

static char *format;
static ushort width, height, bits, pitch;
module_param(format, charp, 0);
module_param(width, ushort, 0);
module_param(height, ushort, 0);
module_param(bits, ushort, 0);
module_param(pitch, ushort, 0);
MODULE_PARM_DESC(format, "As in a device tree, such as r5g6b5");
MODULE_PARM_DESC(pitch, "In bytes. QEMU needs a multiple of 8 pixels");

static struct platform_device *screen;

static void vbe_write(u16 index, u16 value)
{
	outw(index, VBE_INDEX_PORT);
	outw(value, VBE_DATA_PORT);
}

static void set_mode(void)
{
	vbe_write(VBE_ENABLE, 0);
	vbe_write(VBE_BITS, bits);
	vbe_write(VBE_WIDTH, width);
	vbe_write(VBE_HEIGHT, height);
	vbe_write(VBE_ENABLE, VBE_ON_AND_LINEAR);
	vbe_write(VBE_ROW_PIXELS, pitch * 8 / bits); // last, since enabling resets it

	// bochs leaves the screen blank when it is unloaded.
	inb(VGA_IS1_RC);
	outb(VGA_UNBLANK, VGA_ATT_W);
}

static int __init firmware_screen_init(void)
{
	struct simplefb_platform_data mode = {
		.width = width, .height = height, .stride = pitch, .format = format,
	};
	struct pci_dev *vga;
	struct resource memory;

	if (!format || !bits)
		return -EINVAL;
	vga = pci_get_device(QEMU_VGA, NULL);
	if (!vga)
		return -ENODEV;
	memory = DEFINE_RES_MEM(pci_resource_start(vga, 0), PAGE_ALIGN(pitch * height));
	vga_remove_vgacon(vga);
	set_mode();
	screen = platform_device_register_resndata(&vga->dev, "simple-framebuffer", 0, &memory, 1,
						   &mode, sizeof(mode));
	pci_dev_put(vga);
	if (IS_ERR(screen))
		return PTR_ERR(screen);
	get_device(&screen->dev); // a native driver unregisters it
	return 0;
}

static void __exit firmware_screen_exit(void)
{
	if (device_is_registered(&screen->dev))
		platform_device_unregister(screen);
	put_device(&screen->dev);
}

module_init(firmware_screen_init);
module_exit(firmware_screen_exit);
MODULE_DESCRIPTION("A firmware frame buffer of any format and pitch");
MODULE_LICENSE("Dual MIT/GPL");
