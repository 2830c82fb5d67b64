/* What the stages of the kernel share: the plan's layout, and their entry points. */
#ifndef CAMCAL_STAGES_H
#define CAMCAL_STAGES_H

#include <string.h>

#include "kernel.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The kernel takes the low byte of a word to come first. Without it, OpenCV does the warp."
#endif

#if defined(__x86_64__) && !defined(KERNEL_PLAIN)
#define WITH_AVX2
#define AVX2 __attribute__((target("avx2")))
#elif defined(__aarch64__) && !defined(KERNEL_PLAIN)
#define WITH_NEON
#endif

/* Most stages are simple loops, which the compiler vectorises once their INLINE body is given constants. On x86 it
   makes a second copy of a CLONED function for AVX2. EACH promises it that no pass of a loop feeds another. */
#define INLINE static inline __attribute__((always_inline))
#if defined(WITH_AVX2) && defined(__GLIBC__) && !defined(__clang__)
#define CLONED __attribute__((target_clones("avx2", "default")))
#else
#define CLONED
#endif
#ifdef __clang__
#define EACH(i, from, to) _Pragma("clang loop vectorize(assume_safety)") for (ptrdiff_t i = (from); i < (to); i++)
#else
#define EACH(i, from, to) _Pragma("GCC ivdep") for (ptrdiff_t i = (from); i < (to); i++)
#endif

INLINE int least(int a, int b) { return a < b ? a : b; }
INLINE int most(int a, int b) { return a > b ? a : b; }

/* Sample i of a row, whose samples are 16 bits if `wide`. */
INLINE int get(const uint8_t *row, ptrdiff_t i, int wide) { return wide ? ((const uint16_t *)row)[i] : row[i]; }

INLINE void put(uint8_t *row, ptrdiff_t i, int wide, int value) {
  if (wide)
    ((uint16_t *)row)[i] = (uint16_t)value;
  else
    row[i] = (uint8_t)value;
}

/* Bytes 2i and 2i + 1 of a row, which need not be aligned. */
INLINE uint16_t word_at(const uint8_t *row, ptrdiff_t i) {
  uint16_t word;
  memcpy(&word, row + 2 * i, 2);
  return word;
}

/* Large images wait for memory, not arithmetic. A prefetch never faults, so its address may lie outside. */
INLINE void prefetch(const void *start, size_t bytes) { __builtin_prefetch((const void *)((uintptr_t)start + bytes)); }

enum { AHEAD = 32 }; /* how many groups ahead to fetch */

INLINE int is_bayer(const Source *source) { return source->format >= RGGB && source->format <= BGGR; }
INLINE int is_yuv(const Source *source) { return source->format >= YUYV; }

/* One row of an image, with its channels `pitch` bytes apart. */
typedef struct {
  uint8_t *start;
  ptrdiff_t pitch;
  int count, wide;
} Planes;

/* ---- The plan. Gather instructions are slow, but 8 neighbouring outputs nearly always lie in a window of 16 columns
   and a few rows: a load for each row, then byte shuffles. A group is two such halves. ---- */

enum { GROUP = 16, HALF = 8, SIDE = 16, OUTSIDE = 0xF0 };

/* How many rows a group's upper neighbours lie in, or that it has no window. */
enum { BLANK = 0, SHALLOW = 2, SCATTERED = SIDE };

typedef struct {
  uint16_t column, row;
} Spot;

typedef struct {
  uint8_t place[GROUP]; /* of the top-left neighbour: column + SIDE * row from the half's corner, or OUTSIDE */
  Spot corner[2];
  uint8_t depth;
} Group;

/* Of the right neighbour in 128ths, and of the lower one in 256ths. With rounding, that is within 2 in 255 of exact. */
typedef struct {
  uint8_t across[GROUP], down[GROUP];
} Weights;

/* The first row that this line or a later one reads, and one past the last that it or an earlier one reads. */
typedef struct {
  int top, bottom;
} Span;

struct Plan {
  int width, height, groups; /* of the output; groups in a line */
  int picture_width, picture_height;
  size_t shallow_groups, deep_groups; /* the rest are blank */
  Box reads;
  Span *span;
  Group *group;
  Weights *weights; /* NULL for nearest */
  Spot *spot;       /* of each pixel, but touched only for SCATTERED groups */
};

/* A line's last group overlaps the one before, so that all are whole. */
INLINE int start_of_group(int g, int width) { return least(g * GROUP, width - GROUP); }

INLINE Spot spot_of(const Group *group, const Spot *scattered, int i) {
  const Spot corner = group->corner[i / HALF];
  const int place = group->place[i];
  return scattered ? scattered[i]
                   : (Spot){(uint16_t)(corner.column + place % SIDE), (uint16_t)(corner.row + place / SIDE)};
}

/* ---- The stages ---- */

/* Columns left to right of source row y, to the same columns of `to`. One plane of YUV is its grey. */
void unpack_row(const Source *source, int y, int left, int right, Planes to);

/* Adds `count` samples to their sums, which are twice as wide; and turns those into the means of `count` blocks. */
void add_row(const uint8_t *row, int count, int wide, int is_first, void *sums);
void mean_row(const void *sums, int count, int wide, int across, int down, uint8_t *means);

/* Both in one pass, for the commonest blocks: 2 by 2, of 8 bits. */
void halve_rows(const uint8_t *upper, const uint8_t *lower, int count, uint8_t *means);

/* 16-bit samples are sampled as a plane of low bytes and a plane of high ones, with the shuffles that 8 bits use. */
void split_row(const uint8_t *row, int count, uint8_t *low, uint8_t *high);

/* Memory that another stage will need after this line. Those stages wait for memory where sampling waits for
   arithmetic, so sampling fetches it for them, `step` bytes with each group. */
typedef struct {
  const uint8_t *start;
  int step;
} Ahead;

/* The picture as the samplers find it. Byte plane p of row y is at rows[y] + p * pitch; SIDE spare rows follow. */
typedef struct {
  const uint8_t *const *rows;
  ptrdiff_t pitch;
  Ahead read, written;
} Picture;

/* Output line v. */
typedef void SampleLine(const Plan *plan, int v, const Picture *picture, Planes to);
SampleLine sample_line_plain, sample_line_avx2, sample_line_neon;

/* The same for the nearest of 32-bit floats, which are border as NaN. */
void pick_line(const Plan *plan, int v, const uint8_t *const *rows, ptrdiff_t stride, uint8_t *out);

/* The rows of an interleaved picture that a plan reads: `bytes` from the start of row `top`, under 2^30. */
typedef struct {
  const uint8_t *start;
  int top, stride, bytes;
} Pixels;

/* Output line v of three or four 8-bit channels, sampled linearly and without planes. */
void sample_pixels_avx2(const Plan *plan, int v, Pixels from, int channels, uint8_t *out);

void pack_line(Planes from, int width, uint8_t *out);
enum { RED = 9798, GREEN = 19235, BLUE = 3735 }; /* OpenCV's shares of grey, in 15 bits */
void grey_line(Planes from, int width, int red_first, uint8_t *out);

/* Where the compiler's own AVX2 is slow. Each does whole blocks of 8-bit pixels, and returns how many pixels that is.
 */
int unpack_avx2(const uint8_t *row, int count, Planes to);
int pack_avx2(Planes from, int count, uint8_t *out);
int grey_avx2(const uint8_t *red, const uint8_t *green, const uint8_t *blue, int count, uint8_t *out);

#endif
