/* The part of FreeType's API that we use, for cffi. The compiler fills in each "...". */

#define FT_LOAD_DEFAULT ...
#define FT_LOAD_NO_BITMAP ...
#define FT_LOAD_NO_HINTING ...

typedef enum { FT_RENDER_MODE_NORMAL, ... } FT_Render_Mode;

typedef struct { long x, y; } FT_Vector;
typedef struct { long xx, xy, yx, yy; } FT_Matrix;
typedef struct { unsigned int rows, width; int pitch; unsigned char *buffer; ...; } FT_Bitmap;

typedef struct FT_LibraryRec_ *FT_Library;
typedef struct FT_GlyphSlotRec_ { FT_Vector advance; ...; } *FT_GlyphSlot;
typedef struct FT_FaceRec_ { FT_GlyphSlot glyph; ...; } *FT_Face;
typedef struct FT_GlyphRec_ { FT_Vector advance; ...; } *FT_Glyph;
typedef struct FT_BitmapGlyphRec_ { int left, top; FT_Bitmap bitmap; ...; } *FT_BitmapGlyph;

int FT_Init_FreeType(FT_Library *library);

int FT_New_Face(FT_Library library, const char *path, long index, FT_Face *face);
int FT_New_Memory_Face(FT_Library library, const unsigned char *data, long size, long index,
		       FT_Face *face);
int FT_Done_Face(FT_Face face);
int FT_Set_Pixel_Sizes(FT_Face face, unsigned int width, unsigned int height);
int FT_Set_Var_Design_Coordinates(FT_Face face, unsigned int count, long *coordinates);
unsigned int FT_Get_Char_Index(FT_Face face, unsigned long code);
int FT_Load_Glyph(FT_Face face, unsigned int index, int32_t flags);

int FT_Get_Glyph(FT_GlyphSlot slot, FT_Glyph *glyph);
int FT_Glyph_Copy(FT_Glyph source, FT_Glyph *copy);
int FT_Glyph_Transform(FT_Glyph glyph, FT_Matrix *matrix, FT_Vector *delta);
int FT_Glyph_To_Bitmap(FT_Glyph *glyph, FT_Render_Mode mode, FT_Vector *origin,
		       unsigned char destroy);
void FT_Done_Glyph(FT_Glyph glyph);

/* Ours; see packed.h. */
struct placed_outline { const unsigned char *data; size_t size; long x, y; };
size_t pack_outline(FT_GlyphSlot slot, unsigned char *out, size_t room);
int unpack_outlines(FT_Library library, const struct placed_outline *parts, size_t count,
		    FT_Glyph *glyph);
