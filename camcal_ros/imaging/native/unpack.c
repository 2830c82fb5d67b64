/* One row of a frame as planes: interleaved channels, a Bayer mosaic, or YUV. */
#include "stages.h"

INLINE void deinterleave(const uint8_t *row, int left, int right, Planes to, int channels, int wide) {
  EACH(x, left, right)
    for (int c = 0; c < channels; c++) put(to.start + c * to.pitch, x, wide, get(row, x * channels + c, wide));
}

INLINE void unpack_channels(const uint8_t *row, int left, int right, Planes to, int wide) {
  if (to.count == 2) deinterleave(row, left, right, to, 2, wide);
  if (to.count == 3) deinterleave(row, left, right, to, 3, wide);
  if (to.count == 4) deinterleave(row, left, right, to, 4, wide);
}

/* ---- Bayer: OpenCV's bilinear method, to the bit ---- */

/* `own` is the colour that this row has beside green, in the columns of `parity`; `other` is the one that it lacks.
   A mean of four is made of means of two, less what they rounded up twice, so that it needs no wider type. */
#define DEMOSAIC(name, T)                                                                                       \
  INLINE T name##_mean(T a, T b) { return (T)(sizeof(T) == 1 ? (a + b + 1) >> 1 : (a | b) - ((a ^ b) >> 1)); }  \
  INLINE T name##_four(T a, T b, T c, T d) {                                                                    \
    const T ab = name##_mean(a, b), cd = name##_mean(c, d);                                                     \
    return (T)(name##_mean(ab, cd) - (((a ^ b) | (c ^ d)) & (ab ^ cd) & 1));                                    \
  }                                                                                                             \
  INLINE void name(const T *up, const T *row, const T *down, int left, int right, int parity, T *own, T *green, \
                   T *other) {                                                                                  \
    T count = left % 2 == parity;                                                                               \
    EACH(x, left, right) {                                                                                      \
      const T is_own = (T) - (count++ & 1);                                                                     \
      const T centre = row[x], beside = name##_mean(row[x - 1], row[x + 1]);                                    \
      const T above = name##_mean(up[x], down[x]);                                                              \
      const T cross = name##_four(row[x - 1], row[x + 1], up[x], down[x]);                                      \
      const T corners = name##_four(up[x - 1], up[x + 1], down[x - 1], down[x + 1]);                            \
      own[x] = (centre & is_own) | (beside & ~is_own);                                                          \
      green[x] = (cross & is_own) | (centre & ~is_own);                                                         \
      other[x] = (corners & is_own) | (above & ~is_own);                                                        \
    }                                                                                                           \
  }
DEMOSAIC(demosaic8, uint8_t)
DEMOSAIC(demosaic16, uint16_t)

/* The outermost rows and columns repeat their neighbours. */
INLINE void unpack_bayer(const Source *s, int y, int left, int right, Planes to) {
  y = least(most(y, 1), s->height - 2);
  const int from = least(most(left, 1), s->width - 2), end = most(least(right, s->width - 1), 2);
  const int red_column = (s->format - RGGB) % 2, has_red = y % 2 == (int)(s->format - RGGB) / 2;
  const int parity = has_red ? red_column : !red_column;
  const uint8_t *row = s->pixels + y * s->stride;
  const void *up = row - s->stride, *middle = row, *down = row + s->stride;
  void *own = to.start + 2 * has_red * to.pitch, *green = to.start + to.pitch;
  void *other = to.start + 2 * !has_red * to.pitch;
  if (to.wide)
    demosaic16(up, middle, down, from, end, parity, own, green, other);
  else
    demosaic8(up, middle, down, from, end, parity, own, green, other);
  for (uint8_t *plane = to.start; plane < to.start + 3 * to.pitch; plane += to.pitch) {
    if (left == 0) put(plane, 0, to.wide, get(plane, 1, to.wide));
    if (right == s->width) put(plane, right - 1, to.wide, get(plane, right - 2, to.wide));
  }
}

/* ---- YUV: BT.601 with video range, as in OpenCV. Samples are in the top of 16 bits, and sums in 32nds. ---- */

#define TIMES(sample, factor) ((int16_t)(((uint32_t)(uint16_t)(sample) * (uint16_t)((factor) * 8192 + 0.5)) >> 16))
enum { BLACK = 16 << 8, NEUTRAL = 128 << 8 };

INLINE uint16_t low_byte(uint16_t word) { return (uint16_t)(word << 8); }
INLINE uint16_t high_byte(uint16_t word) { return word & 0xFF00; }
INLINE int16_t smaller(int16_t a, int16_t b) { return a < b ? a : b; }
INLINE int16_t larger(int16_t a, int16_t b) { return a > b ? a : b; }

/* With half a level more, for rounding. */
INLINE int16_t brightness(uint16_t y) { return larger((int16_t)(TIMES(y, 1.164) - TIMES(BLACK, 1.164) + 16), 16); }
INLINE uint16_t level(int16_t sum) { return (uint16_t)smaller(larger((int16_t)(sum >> 5), 0), 255); }

/* Two pixels at a time, as the bytes of one 16-bit word, so that nothing needs shuffling. */
INLINE void put_pair(uint8_t *plane, ptrdiff_t pair, int16_t first, int16_t second, int16_t tint) {
  ((uint16_t *)plane)[pair] = (uint16_t)(level((int16_t)(first + tint)) | level((int16_t)(second + tint)) << 8);
}

INLINE void unpack_yuv(const uint8_t *row, const uint8_t *chroma, int left, int right, Planes to, Format format,
                       int is_grey) {
  EACH(pair, left / 2, (right + 1) / 2) {
    const int is_planar = format >= NV12;
    const uint16_t a = word_at(row, is_planar ? pair : 2 * pair);
    const uint16_t b = is_planar ? word_at(chroma, pair) : word_at(row, 2 * pair + 1);
    const uint16_t a0 = low_byte(a), a1 = high_byte(a), b0 = low_byte(b), b1 = high_byte(b);
    const int16_t first = brightness(format == UYVY ? a1 : a0);
    const int16_t second = brightness(format == YUYV ? b0 : format == UYVY ? b1 : a1);
    const uint16_t u = format == YUYV ? a1 : format == UYVY ? a0 : format == NV12 ? b0 : b1;
    const uint16_t v = format == YUYV || format == NV12 ? b1 : b0;
    put_pair(to.start, pair, first, second, is_grey ? 0 : (int16_t)(TIMES(u, 2.018) - TIMES(NEUTRAL, 2.018)));
    if (is_grey) continue;
    put_pair(to.start + to.pitch, pair, first, second,
             (int16_t)(TIMES(NEUTRAL, 0.391) + TIMES(NEUTRAL, 0.813) - TIMES(u, 0.391) - TIMES(v, 0.813)));
    put_pair(to.start + 2 * to.pitch, pair, first, second, (int16_t)(TIMES(v, 1.596) - TIMES(NEUTRAL, 1.596)));
  }
}

INLINE void unpack_any_yuv(const Source *s, int y, int left, int right, Planes to, int is_grey) {
  const uint8_t *row = s->pixels + y * s->stride;
  if (s->format == YUYV) unpack_yuv(row, NULL, left, right, to, YUYV, is_grey);
  if (s->format == UYVY) unpack_yuv(row, NULL, left, right, to, UYVY, is_grey);
  if (s->format == NV12) unpack_yuv(row, s->chroma + y / 2 * s->chroma_stride, left, right, to, NV12, is_grey);
  if (s->format == NV21) unpack_yuv(row, s->chroma + y / 2 * s->chroma_stride, left, right, to, NV21, is_grey);
}

CLONED void unpack_row(const Source *source, int y, int left, int right, Planes to) {
  const uint8_t *row = source->pixels + y * source->stride;
  if (is_yuv(source) && to.count == 1) {
    unpack_any_yuv(source, y, left, right, to, 1);
  } else if (is_yuv(source)) {
    unpack_any_yuv(source, y, left, right, to, 0);
  } else if (source->format != PACKED) {
    unpack_bayer(source, y, left, right, to);
  } else if (to.wide) {
    unpack_channels(row, left, right, to, 1);
  } else {
#ifdef WITH_AVX2
    left += unpack_avx2(row + to.count * left, right - left, (Planes){to.start + left, to.pitch, to.count, 0});
#endif
    unpack_channels(row, left, right, to, 0);
  }
}

CLONED void split_row(const uint8_t *row, int count, uint8_t *low, uint8_t *high) {
  EACH(x, 0, count) {
    low[x] = (uint8_t)get(row, x, 1);
    high[x] = (uint8_t)(get(row, x, 1) >> 8);
  }
}
