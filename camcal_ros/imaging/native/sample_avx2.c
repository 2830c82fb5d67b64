/* Sampling with AVX2. A lane serves a half, and a 16-bit word holds a pixel's left and right neighbour. */
#include "stages.h"

#ifdef WITH_AVX2
#include "avx2.h"

typedef struct {
  __m256i top, bottom;
} Pairs;
typedef __m256i Samples;

#define TARGET AVX2
#include "sample.h"

AVX2 INLINE __m256i pairs_in_row(Places at, int r, ptrdiff_t plane, __m256i columns) {
  const __m256i row = _mm256_set_m128i(load16(window_row(at, 1, r, plane)), load16(window_row(at, 0, r, plane)));
  return _mm256_shuffle_epi8(row, columns);
}

AVX2 INLINE __m256i and_the_next(__m256i column) {
  return _mm256_add_epi16(_mm256_mullo_epi16(column, words_of(0x0101)), words_of(0x0100));
}

AVX2 INLINE Pairs from_windows(Places at, ptrdiff_t plane) {
  const __m256i place = widen(at.group->place);
  if (at.depth == SHALLOW) { /* a shuffle reads the low four bits, and gives 0 for the top bit that OUTSIDE has */
    const __m256i columns = and_the_next(place), is_lower = _mm256_cmpgt_epi16(place, words_of(SIDE - 1));
    const __m256i middle = pairs_in_row(at, 1, plane, columns);
    return (Pairs){_mm256_blendv_epi8(pairs_in_row(at, 0, plane, columns), middle, is_lower),
                   _mm256_blendv_epi8(middle, pairs_in_row(at, 2, plane, columns), is_lower)};
  }
  const __m256i columns = and_the_next(_mm256_and_si256(place, words_of(SIDE - 1)));
  __m256i rows_to_go = _mm256_srli_epi16(place, 4), upper = pairs_in_row(at, 0, plane, columns);
  Pairs pairs = {words_of(0), words_of(0)};
  for (int r = 1; r <= at.depth; r++, rows_to_go = _mm256_sub_epi16(rows_to_go, words_of(1))) {
    const __m256i lower = pairs_in_row(at, r, plane, columns), is_here = _mm256_cmpeq_epi16(rows_to_go, words_of(0));
    pairs = (Pairs){_mm256_blendv_epi8(pairs.top, upper, is_here), _mm256_blendv_epi8(pairs.bottom, lower, is_here)};
    upper = lower;
  }
  return pairs;
}

AVX2 INLINE Pairs from_bytes(const uint8_t *top, const uint8_t *bottom) { return (Pairs){load32(top), load32(bottom)}; }

AVX2 INLINE Samples blend_bytes(Pairs pairs, const Weights *weights) {
  if (!weights) return _mm256_and_si256(pairs.top, words_of(0xFF));
  return blend(pairs.top, pairs.bottom, across_of(weights), down_of(weights));
}

AVX2 INLINE __m256i along(__m256i row, const Weights *weights) { return _mm256_maddubs_epi16(row, across_of(weights)); }

AVX2 INLINE __m256i words_along(__m256i low, __m256i high, const Weights *weights) {
  return _mm256_sub_epi16(whole_levels(along(low, weights)), _mm256_slli_epi16(along(high, weights), 1));
}

AVX2 INLINE Samples blend_words(Pairs low, Pairs high, const Weights *weights) {
  if (!weights) return _mm256_or_si256(blend_bytes(low, NULL), _mm256_slli_epi16(high.top, 8));
  const __m256i top = words_along(low.top, high.top, weights), bottom = words_along(low.bottom, high.bottom, weights);
  /* top + (bottom - top) * down, rounded. The difference has 17 bits: where it wraps, `down` is taken off again. */
  const __m256i down = _mm256_slli_epi16(widen(weights->down), 8), difference = _mm256_sub_epi16(bottom, top);
  const __m256i carry = _mm256_srli_epi16(_mm256_mullo_epi16(difference, down), 15);
  const __m256i rises = _mm256_cmpeq_epi16(_mm256_max_epu16(top, bottom), bottom);
  const __m256i step = _mm256_sub_epi16(_mm256_mulhi_epu16(difference, down), _mm256_andnot_si256(rises, down));
  return _mm256_add_epi16(_mm256_add_epi16(top, carry), step);
}

AVX2 INLINE void store(Samples samples, int wide, uint8_t *out) {
  if (wide)
    _mm256_storeu_si256((__m256i *)out, samples);
  else
    _mm_storeu_si128((__m128i *)out,
                     _mm_packus_epi16(_mm256_castsi256_si128(samples), _mm256_extracti128_si256(samples, 1)));
}

AVX2 void sample_line_avx2(const Plan *plan, int v, const Picture *picture, Planes to) {
  sample_line(plan, v, picture, to);
}
#endif
