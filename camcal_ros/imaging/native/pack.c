/* A sampled line, from planes to interleaved pixels and to grey. */
#include "stages.h"

INLINE void interleave(Planes from, int left, int right, uint8_t *out, int channels, int wide) {
  EACH(x, left, right)
    for (int c = 0; c < channels; c++) put(out, x * channels + c, wide, get(from.start + c * from.pitch, x, wide));
}

INLINE void pack_channels(Planes from, int left, int right, uint8_t *out, int wide) {
  if (from.count == 2) interleave(from, left, right, out, 2, wide);
  if (from.count == 3) interleave(from, left, right, out, 3, wide);
  if (from.count == 4) interleave(from, left, right, out, 4, wide);
}

CLONED void pack_line(Planes from, int width, uint8_t *out) {
  int done = 0;
#ifdef WITH_AVX2
  done = pack_avx2(from, width, out);
#endif
  if (from.wide)
    pack_channels(from, done, width, out, 1);
  else
    pack_channels(from, done, width, out, 0);
}

INLINE void weigh(const uint8_t *red, const uint8_t *green, const uint8_t *blue, int left, int right, uint8_t *out,
                  int wide) {
  EACH(x, left, right) {
    const int sum = get(red, x, wide) * RED + get(green, x, wide) * GREEN + get(blue, x, wide) * BLUE;
    put(out, x, wide, (sum + 16384) >> 15);
  }
}

CLONED void grey_line(Planes from, int width, int red_first, uint8_t *out) {
  const uint8_t *first = from.start, *green = first + from.pitch, *last = green + from.pitch;
  const uint8_t *red = red_first ? first : last, *blue = red_first ? last : first;
  int done = 0;
#ifdef WITH_AVX2
  if (!from.wide && __builtin_cpu_supports("avx2")) done = grey_avx2(red, green, blue, width, out);
#endif
  if (from.wide)
    weigh(red, green, blue, done, width, out, 1);
  else
    weigh(red, green, blue, done, width, out, 0);
}
