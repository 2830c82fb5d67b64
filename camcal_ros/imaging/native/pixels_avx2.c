/* Linear sampling of 8-bit colours where they lie, pixel by pixel. Its cost is the same for every lens, where that of
   planes grows with the channels and with the depth of the windows. */
#include "stages.h"

#ifdef WITH_AVX2
#include "avx2.h"

/* One load takes a pixel and its right neighbour, and with three channels two bytes more. */
enum { LOAD = 8 };

/* Pixel i of a group is at corner[i / HALF] + step[place[i]], and its lower neighbours are `stride` further. */
typedef struct {
  const uint8_t *corner[2], *place;
  const uint32_t *step;
  ptrdiff_t stride;
} Addresses;

static const uint8_t IN_ORDER[GROUP] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

AVX2 INLINE __m256i repeated(Addresses at, int i, ptrdiff_t down) {
  return _mm256_broadcastq_epi64(_mm_loadl_epi64((const __m128i *)(at.corner[i / HALF] + down + at.step[at.place[i]])));
}

/* Pixels i and i + 1 of each half, as byte pairs of left and right neighbours. */
AVX2 INLINE __m256i pairs_of_four(Addresses at, int i, ptrdiff_t down, int channels) {
  const __m256i first = _mm256_blend_epi32(repeated(at, i, down), repeated(at, i + 1, down), 0x0C);
  const __m256i second = _mm256_blend_epi32(repeated(at, HALF + i, down), repeated(at, HALF + i + 1, down), 0xC0);
  return _mm256_shuffle_epi8(_mm256_blend_epi32(first, second, 0xF0),
                             channels == 3 ? BOTH_LANES(0, 3, 1, 4, 2, 5, -1, -1, 8, 11, 9, 12, 10, 13, -1, -1)
                                           : BOTH_LANES(0, 4, 1, 5, 2, 6, 3, 7, 8, 12, 9, 13, 10, 14, 11, 15));
}

/* `early` has the first four pixels of each half, in four bytes each, and `late` the others. */
AVX2 INLINE void store_pixels(__m256i early, __m256i late, int channels, uint8_t *out) {
  if (channels == 4) {
    _mm256_storeu_si256((__m256i *)out, _mm256_permute2x128_si256(early, late, 0x20));
    _mm256_storeu_si256((__m256i *)out + 1, _mm256_permute2x128_si256(early, late, 0x31));
    return;
  }
  const __m256i squeeze = BOTH_LANES(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, -1, -1, -1, -1);
  late = _mm256_shuffle_epi8(late, squeeze);
  early = _mm256_or_si256(_mm256_shuffle_epi8(early, squeeze), _mm256_slli_si256(late, 12));
  late = _mm256_srli_si256(late, 4);
  _mm_storeu_si128((__m128i *)out, _mm256_castsi256_si128(early));
  _mm_storeu_si128((__m128i *)(out + 3 * HALF), _mm256_extracti128_si256(early, 1));
  _mm_storel_epi64((__m128i *)(out + 16), _mm256_castsi256_si128(late));
  _mm_storel_epi64((__m128i *)(out + 3 * HALF + 16), _mm256_extracti128_si256(late, 1));
}

AVX2 INLINE void blend_group(Addresses at, const Group *group, const Weights *weights, int channels, uint8_t *out) {
  const __m256i is_border = _mm256_cmpeq_epi16(widen(group->place), words_of(OUTSIDE));
  const __m256i across = _mm256_andnot_si256(is_border, across_of(weights)), down = down_of(weights);
  __m256i words[4], spread = BOTH_LANES(0, 1, 0, 1, 0, 1, 0, 1, 2, 3, 2, 3, 2, 3, 2, 3);
  for (int i = 0; i < 4; i++, spread = _mm256_add_epi8(spread, _mm256_set1_epi8(4)))
    words[i] = blend(pairs_of_four(at, 2 * i, 0, channels), pairs_of_four(at, 2 * i, at.stride, channels),
                     _mm256_shuffle_epi8(across, spread), _mm256_shuffle_epi8(down, spread));
  store_pixels(_mm256_packus_epi16(words[0], words[1]), _mm256_packus_epi16(words[2], words[3]), channels, out);
}

/* For a group that has no windows, or is so near the picture's end that a load might reach past it. */
AVX2 INLINE void blend_with_care(Pixels from, const Group *group, const Spot *spots, const Weights *weights,
                                 int channels, uint8_t *out) {
  Spot in_windows[GROUP];
  if (group->depth != SCATTERED) {
    for (int i = 0; i < GROUP; i++) in_windows[i] = spot_of(group, NULL, i);
    spots = in_windows;
  }
  uint32_t offset[GROUP];
  int furthest = 0;
  EACH (i, 0, GROUP) {
    const int bytes = (spots[i].row - from.top) * from.stride + spots[i].column * channels;
    offset[i] = (uint32_t)(bytes & -(group->place[i] != OUTSIDE));
    furthest = most(furthest, (int)offset[i]);
  }
  Addresses at = {{from.start, from.start}, IN_ORDER, offset, from.stride};
  uint8_t copies[2][GROUP * LOAD];
  if (furthest + from.stride + LOAD > from.bytes) {
    memset(copies, 0, sizeof copies);
    for (int i = 0; i < GROUP; i++) {
      const int upper = (int)offset[i], lower = upper + from.stride;
      memcpy(copies[0] + i * LOAD, from.start + upper, 2 * channels);
      if (lower < from.bytes) memcpy(copies[1] + i * LOAD, from.start + lower, 2 * channels);
      offset[i] = (uint32_t)(i * LOAD);
    }
    at = (Addresses){{copies[0], copies[0]}, IN_ORDER, offset, sizeof copies[0]};
  }
  blend_group(at, group, weights, channels, out);
}

AVX2 INLINE void sample_groups(const Plan *plan, int v, Pixels from, int channels, uint8_t *line) {
  const int groups = plan->groups, width = plan->width, last_row = plan->reads.bottom - 1;
  const size_t first = (size_t)v * groups;
  const Group *group = plan->group + first;
  const Weights *weights = plan->weights + first;
  uint32_t step[SIDE * SIDE];
  EACH (place, 0, OUTSIDE) step[place] = (uint32_t)((int)place / SIDE * from.stride + (int)place % SIDE * channels);
  step[OUTSIDE] = 0;
  for (int g = 0; g < groups; g++, group++, weights++) {
    uint8_t *out = line + start_of_group(g, width) * channels;
    prefetch(group, AHEAD * sizeof *group);
    prefetch(weights, AHEAD * sizeof *weights);
    prefetch(out, AHEAD * GROUP);
    const Spot left = group->corner[0], right = group->corner[1];
    if (group->depth == BLANK) {
      memset(out, 0, GROUP * channels);
    } else if (group->depth == SCATTERED || most(left.row, right.row) + group->depth >= last_row) {
      blend_with_care(from, group, plan->spot + (first + g) * GROUP, weights, channels, out);
    } else {
      const Addresses at = {{from.start + ((left.row - from.top) * from.stride + left.column * channels),
                             from.start + ((right.row - from.top) * from.stride + right.column * channels)},
                            group->place,
                            step,
                            from.stride};
      prefetch(at.corner[0], 4 * (size_t)from.stride);
      blend_group(at, group, weights, channels, out);
    }
  }
}

AVX2 void sample_pixels_avx2(const Plan *plan, int v, Pixels from, int channels, uint8_t *out) {
  channels == 3 ? sample_groups(plan, v, from, 3, out) : sample_groups(plan, v, from, 4, out);
}
#endif
