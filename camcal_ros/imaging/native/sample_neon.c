/* Sampling with NEON. A register serves a half: its eight left neighbours, then its eight right ones. */
#include "stages.h"

#ifdef WITH_NEON
#include <arm_neon.h>

typedef struct {
  uint8x16_t top[2], bottom[2];
} Pairs;
typedef uint16x8x2_t Samples;

#define TARGET
#include "sample.h"

INLINE Pairs from_windows(Places at, ptrdiff_t plane) {
  Pairs pairs;
  for (int half = 0; half < 2; half++) {
    const uint8x8_t place = vld1_u8(at.group->place + half * HALF);
    uint8x16_t index = vcombine_u8(place, vadd_u8(place, vdup_n_u8(1))), top = vdupq_n_u8(0), bottom = top;
    uint8x16_t upper = vld1q_u8(window_row(at, half, 0, plane));
    /* A look-up leaves alone the pixels whose index is not in this row. */
    for (int r = 1; r <= at.depth; r++, index = vsubq_u8(index, vdupq_n_u8(SIDE))) {
      const uint8x16_t lower = vld1q_u8(window_row(at, half, r, plane));
      top = vqtbx1q_u8(top, upper, index);
      bottom = vqtbx1q_u8(bottom, lower, index);
      upper = lower;
    }
    pairs.top[half] = top, pairs.bottom[half] = bottom;
  }
  return pairs;
}

INLINE uint8x16_t lefts_then_rights(const uint8_t *pairs) {
  const uint8x8x2_t parted = vld2_u8(pairs);
  return vcombine_u8(parted.val[0], parted.val[1]);
}

INLINE Pairs from_bytes(const uint8_t *top, const uint8_t *bottom) {
  return (Pairs){{lefts_then_rights(top), lefts_then_rights(top + GROUP)},
                 {lefts_then_rights(bottom), lefts_then_rights(bottom + GROUP)}};
}

/* In 128ths. */
INLINE uint16x8_t along(uint8x16_t row, const Weights *weights, int half) {
  const uint8x8_t right = vld1_u8(weights->across + half * HALF);
  return vmlal_u8(vmull_u8(vget_low_u8(row), vsub_u8(vdup_n_u8(128), right)), vget_high_u8(row), right);
}

INLINE uint16x8_t bytes_of_half(Pairs pairs, const Weights *weights, int half) {
  if (!weights) return vmovl_u8(vget_low_u8(pairs.top[half]));
  const int16x8_t top = vreinterpretq_s16_u16(along(pairs.top[half], weights, half));
  const int16x8_t bottom = vreinterpretq_s16_u16(along(pairs.bottom[half], weights, half));
  const int16x8_t down = vreinterpretq_s16_u16(vshll_n_u8(vld1_u8(weights->down + half * HALF), 7));
  return vrshrq_n_u16(vreinterpretq_u16_s16(vsubq_s16(top, vqrdmulhq_s16(vsubq_s16(top, bottom), down))), 7);
}

INLINE uint16x8_t words_along(uint8x16_t low, uint8x16_t high, const Weights *weights, int half) {
  return vrsraq_n_u16(vshlq_n_u16(along(high, weights, half), 1), along(low, weights, half), 7);
}

INLINE uint16x8_t words_of_half(Pairs low, Pairs high, const Weights *weights, int half) {
  if (!weights) return vreinterpretq_u16_u8(vzip1q_u8(low.top[half], high.top[half]));
  const uint16x8_t top = words_along(low.top[half], high.top[half], weights, half);
  const uint16x8_t bottom = words_along(low.bottom[half], high.bottom[half], weights, half);
  const uint16x8_t down = vmovl_u8(vld1_u8(weights->down + half * HALF)), up = vsubq_u16(vdupq_n_u16(256), down);
  const uint32x4_t first =
      vmlal_u16(vmull_u16(vget_low_u16(top), vget_low_u16(up)), vget_low_u16(bottom), vget_low_u16(down));
  return vrshrn_high_n_u32(vrshrn_n_u32(first, 8), vmlal_high_u16(vmull_high_u16(top, up), bottom, down), 8);
}

INLINE Samples blend_bytes(Pairs pairs, const Weights *weights) {
  return (Samples){{bytes_of_half(pairs, weights, 0), bytes_of_half(pairs, weights, 1)}};
}

INLINE Samples blend_words(Pairs low, Pairs high, const Weights *weights) {
  return (Samples){{words_of_half(low, high, weights, 0), words_of_half(low, high, weights, 1)}};
}

INLINE void store(Samples samples, int wide, uint8_t *out) {
  if (wide) {
    vst1q_u16((uint16_t *)out, samples.val[0]);
    vst1q_u16((uint16_t *)out + HALF, samples.val[1]);
  } else {
    vst1q_u8(out, vmovn_high_u16(vmovn_u16(samples.val[0]), samples.val[1]));
  }
}

void sample_line_neon(const Plan *plan, int v, const Picture *picture, Planes to) { sample_line(plan, v, picture, to); }
#endif
