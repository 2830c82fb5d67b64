/* What the AVX2 stages share. A lane serves a half of a group. */
#ifndef CAMCAL_AVX2_H
#define CAMCAL_AVX2_H

#include <immintrin.h>

#include "stages.h"

#define BOTH_LANES(...) _mm256_setr_epi8(__VA_ARGS__, __VA_ARGS__)

AVX2 INLINE __m256i words_of(int value) { return _mm256_set1_epi16((int16_t)value); }
AVX2 INLINE __m128i load16(const void *bytes) { return _mm_loadu_si128((const __m128i *)bytes); }
AVX2 INLINE __m256i load32(const void *bytes) { return _mm256_loadu_si256((const __m256i *)bytes); }
AVX2 INLINE __m256i widen(const uint8_t *bytes) { return _mm256_cvtepu8_epi16(load16(bytes)); }

/* The left and the right neighbour's weights as byte pairs: negated, as -128 fits a signed byte where 128 does not. */
AVX2 INLINE __m256i across_of(const Weights *weights) {
  const __m256i right = widen(weights->across);
  return _mm256_sub_epi16(_mm256_xor_si256(right, words_of(128)), _mm256_slli_epi16(right, 8));
}

AVX2 INLINE __m256i down_of(const Weights *weights) { return _mm256_slli_epi16(widen(weights->down), 7); }
AVX2 INLINE __m256i whole_levels(__m256i negated) { return _mm256_mulhrs_epi16(negated, words_of(-256)); }

/* From byte pairs of left and right neighbours to words. */
AVX2 INLINE __m256i blend(__m256i top, __m256i bottom, __m256i across, __m256i down) {
  top = _mm256_maddubs_epi16(top, across), bottom = _mm256_maddubs_epi16(bottom, across);
  return whole_levels(_mm256_add_epi16(top, _mm256_mulhrs_epi16(_mm256_sub_epi16(bottom, top), down)));
}

#endif
