/* Warps 8- and 16-bit images through a prepared table. Plain C: nothing here knows Python.
 *
 * Each source row is turned into planes (unpack.c) and binned (bin.c) just before it is needed, and stays in a small
 * ring (warp.c). Each output line is sampled from there plane by plane (sample_*.c) and interleaved (pack.c). So a
 * frame passes through memory once. Where planes do not pay, AVX2 samples 8-bit colours in place (pixels_avx2.c).
 * With KERNEL_PLAIN defined, plain C gives the same bytes as AVX2 and NEON.
 */
#ifndef CAMCAL_KERNEL_H
#define CAMCAL_KERNEL_H

#include <stddef.h>
#include <stdint.h>

enum { KERNEL_MIN_WIDTH = 16, KERNEL_MAX_SIDE = 32767, KERNEL_MAX_BLOCK = 256 };

/* Output pixel (u, v) shows position (x, y)[v * stride + u] of a picture. */
typedef struct {
  const float *x, *y;
  ptrdiff_t x_stride, y_stride;
  int width, height;
} Table;

typedef struct {
  int left, top, right, bottom; /* the last two are one past the end */
} Box;

typedef enum { PACKED, RGGB, GRBG, GBRG, BGGR, YUYV, UYVY, NV12, NV21, FORMATS } Format;

/* A frame as it came. Bayer and YUV come out as BGR. Strides are in bytes, and the last row needs no padding. */
typedef struct {
  Format format;
  const uint8_t *pixels, *chroma;
  ptrdiff_t stride, chroma_stride;
  int width, height, channels, sample_bytes; /* samples of 4 bytes are floats, for nearest only */
  /* The plan's picture is the means of blocks of this size. Its first block starts here, which may be above row 0. */
  int across, down, left, top;
} Source;

/* Packed images of the table's size. Either may be NULL; grey needs a source of colours. */
typedef struct {
  uint8_t *colour, *grey;
  int red_first;
} Target;

typedef struct Plan Plan;

int kernel_can_plan(Table table, int width, int height);

/* For a picture of this size. A position is border (0, or NaN for floats) where it is NaN or over half a pixel outside.
   Every address is checked here, once, so that sampling needs no checks. NULL when memory runs out. */
Plan *kernel_plan(Table table, int width, int height, int nearest);
void kernel_free(Plan *plan);

/* The part of the picture that the plan reads; all zero where it reads none. */
Box kernel_reads(const Plan *plan);

/* Whether the source is of a kind that is known, and holds all that the plan reads. */
int kernel_fits(const Plan *plan, const Source *source);
int kernel_channels(const Source *source);

/* Writes band `band` of `bands`, from a source that fits. Returns 0 when memory runs out. */
int kernel_warp(const Plan *plan, const Source *source, Target target, int band, int bands);

/* "AVX2", "NEON" or "plain C": what this processor runs. */
const char *kernel_instructions(void);

#endif
