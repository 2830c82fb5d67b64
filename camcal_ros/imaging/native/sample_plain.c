/* Sampling in plain C: the arithmetic that the vector code repeats. */
#include "stages.h"

typedef struct {
  uint8_t top[2 * GROUP], bottom[2 * GROUP];
} Pairs;

typedef struct {
  uint16_t value[GROUP];
} Samples;

#define TARGET
#include "sample.h"

INLINE Pairs from_windows(Places at, ptrdiff_t plane) { return one_by_one(at, plane); }

INLINE Pairs from_bytes(const uint8_t *top, const uint8_t *bottom) {
  Pairs pairs;
  memcpy(pairs.top, top, sizeof pairs.top);
  memcpy(pairs.bottom, bottom, sizeof pairs.bottom);
  return pairs;
}

/* Pixel i of a row of pairs, in 128ths. */
INLINE int along(const uint8_t *row, int i, const Weights *weights) {
  const int right = weights ? weights->across[i] : 0;
  return row[2 * i] * (128 - right) + row[2 * i + 1] * right;
}

INLINE Samples blend_bytes(Pairs pairs, const Weights *weights) {
  Samples samples;
  EACH(i, 0, GROUP) {
    const int top = along(pairs.top, i, weights), bottom = along(pairs.bottom, i, weights);
    const int down = weights ? weights->down[i] : 0;
    samples.value[i] = (uint16_t)((top - (((top - bottom) * down + 128) >> 8) + 64) >> 7);
  }
  return samples;
}

INLINE Samples blend_words(Pairs low, Pairs high, const Weights *weights) {
  Samples samples;
  EACH(i, 0, GROUP) {
    const int top = 2 * along(high.top, i, weights) + ((along(low.top, i, weights) + 64) >> 7);
    const int bottom = 2 * along(high.bottom, i, weights) + ((along(low.bottom, i, weights) + 64) >> 7);
    const int down = weights ? weights->down[i] : 0;
    samples.value[i] = (uint16_t)((top * (256 - down) + bottom * down + 128) >> 8);
  }
  return samples;
}

INLINE void store(Samples samples, int wide, uint8_t *out) {
  EACH(i, 0, GROUP) put(out, i, wide, samples.value[i]);
}

void sample_line_plain(const Plan *plan, int v, const Picture *picture, Planes to) {
  sample_groups(plan, v, picture, to, !plan->weights);
}
