#include "packed.h"

#include <stdint.h>
#include FT_OUTLINE_H

enum { POINT_BYTES = 3, END_OF_CONTOUR = 3, UNIT = 16, ORIGIN = 512, LARGEST = 2047 };

static uint32_t squeeze(FT_Pos position)
{
	FT_Pos units = (position + ORIGIN * UNIT + UNIT / 2) / UNIT;

	return units < 0 ? 0 : units > LARGEST ? LARGEST : (uint32_t)units;
}

static FT_Pos expand(uint32_t bits)
{
	return ((FT_Pos)(bits & LARGEST) - ORIGIN) * UNIT;
}

static unsigned char *put(unsigned char *out, uint32_t point)
{
	out[0] = point & 0xff;
	out[1] = point >> 8 & 0xff;
	out[2] = point >> 16;
	return out + POINT_BYTES;
}

size_t pack_outline(FT_GlyphSlot slot, unsigned char *out, size_t room)
{
	const FT_Outline *outline = &slot->outline;

	if (slot->format != FT_GLYPH_FORMAT_OUTLINE)
		return 0;
	size_t size = POINT_BYTES * ((size_t)outline->n_points + (size_t)outline->n_contours);
	if (size > room)
		return size;
	for (int at = 0, contour = 0; at < outline->n_points; at++) {
		FT_Vector point = outline->points[at];
		uint32_t kind = FT_CURVE_TAG(outline->tags[at]);

		out = put(out, squeeze(point.x) << 13 | squeeze(point.y) << 2 | kind);
		if (contour < outline->n_contours && at == outline->contours[contour]) {
			out = put(out, END_OF_CONTOUR);
			contour++;
		}
	}
	return size;
}

/* Adds to the counts, and fills `outline` in if there is one. */
static void unpack(const struct placed_outline *part, FT_Outline *outline, size_t *points,
		   size_t *contours)
{
	for (size_t at = 0; at + POINT_BYTES <= part->size; at += POINT_BYTES) {
		const unsigned char *in = part->data + at;
		uint32_t point = in[0] | (uint32_t)in[1] << 8 | (uint32_t)in[2] << 16;

		if (FT_CURVE_TAG(point) == END_OF_CONTOUR) {
			if (outline)
				outline->contours[*contours] = *points - 1;
			++*contours;
			continue;
		}
		if (outline) {
			outline->points[*points].x = part->x + expand(point >> 13);
			outline->points[*points].y = part->y + expand(point >> 2);
			outline->tags[*points] = FT_CURVE_TAG(point);
		}
		++*points;
	}
}

int unpack_outlines(FT_Library library, const struct placed_outline *parts, size_t count,
		    FT_Glyph *glyph)
{
	size_t points = 0, contours = 0;

	for (size_t at = 0; at < count; at++)
		unpack(&parts[at], NULL, &points, &contours);
	if (points > FT_OUTLINE_POINTS_MAX || contours > points)
		return FT_Err_Array_Too_Large;

	FT_Error error = FT_New_Glyph(library, FT_GLYPH_FORMAT_OUTLINE, glyph);
	if (error)
		return error;
	FT_Outline *outline = &((FT_OutlineGlyph)*glyph)->outline;
	error = FT_Outline_New(library, (FT_UInt)points, (FT_Int)contours, outline);
	if (!error) {
		points = contours = 0;
		for (size_t at = 0; at < count; at++)
			unpack(&parts[at], outline, &points, &contours);
		error = FT_Outline_Check(outline);
	}
	if (error)
		FT_Done_Glyph(*glyph);
	return error;
}
