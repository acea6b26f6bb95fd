/* Outlines in 3 bytes a point, where FreeType takes 17, so that thousands can stay in memory.
 *
 * A point is 11 bits of x, 11 of y and 2 of its kind. The unit is a quarter of a pixel, and the
 * range is -128 to 383 pixels. A point of a fourth kind ends a contour.
 */
#pragma once

#include <ft2build.h>
#include FT_FREETYPE_H
#include FT_GLYPH_H

struct placed_outline {
	const unsigned char *data;
	size_t size;
	long x, y; /* in 1/64 pixel, with y upwards */
};

/* Returns the size that the slot's outline takes. It is written only if that fits in `room`. */
size_t pack_outline(FT_GlyphSlot slot, unsigned char *out, size_t room);

/* One glyph of all the parts, so that letters which join show no seam. Returns an FT_Error. */
int unpack_outlines(FT_Library library, const struct placed_outline *parts, size_t count,
		    FT_Glyph *glyph);
