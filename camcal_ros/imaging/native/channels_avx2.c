/* Three 8-bit colours to planes, back, and to grey, with a lane for each 16 pixels. NEON needs no such help. */
#include "stages.h"

#ifdef WITH_AVX2
#include "avx2.h"

/* Byte i from the first where i % 3 is 0, from the second where it is 1, and else from the third. In the three parts
   of 16 pixels, byte i is of three different channels: so this brings a channel together, and a shuffle sorts it. */
AVX2 INLINE __m256i in_turn(__m256i first, __m256i second, __m256i third) {
  const __m256i two =
      _mm256_blendv_epi8(first, second, BOTH_LANES(0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0));
  return _mm256_blendv_epi8(two, third, BOTH_LANES(0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0));
}

AVX2 static void unpack_three(const uint8_t *row, int count, uint8_t *planes, ptrdiff_t pitch) {
  const __m256i order[3] = {BOTH_LANES(0, 3, 6, 9, 12, 15, 2, 5, 8, 11, 14, 1, 4, 7, 10, 13),
                            BOTH_LANES(1, 4, 7, 10, 13, 0, 3, 6, 9, 12, 15, 2, 5, 8, 11, 14),
                            BOTH_LANES(2, 5, 8, 11, 14, 1, 4, 7, 10, 13, 0, 3, 6, 9, 12, 15)};
  for (int x = 0; x + 32 <= count; x += 32) {
    const __m128i *from = (const __m128i *)(row + 3 * x);
    __m256i part[3];
    for (int i = 0; i < 3; i++) part[i] = _mm256_set_m128i(load16(from + 3 + i), load16(from + i));
    for (int c = 0; c < 3; c++) {
      const __m256i channel = in_turn(part[c], part[(c + 2) % 3], part[(c + 1) % 3]);
      _mm256_storeu_si256((__m256i *)(planes + c * pitch + x), _mm256_shuffle_epi8(channel, order[c]));
    }
  }
}

AVX2 static void pack_three(const uint8_t *planes, ptrdiff_t pitch, int count, uint8_t *out) {
  const __m256i order[3] = {BOTH_LANES(0, 11, 6, 1, 12, 7, 2, 13, 8, 3, 14, 9, 4, 15, 10, 5),
                            BOTH_LANES(5, 0, 11, 6, 1, 12, 7, 2, 13, 8, 3, 14, 9, 4, 15, 10),
                            BOTH_LANES(10, 5, 0, 11, 6, 1, 12, 7, 2, 13, 8, 3, 14, 9, 4, 15)};
  for (int x = 0; x + 32 <= count; x += 32) {
    __m256i channel[3], part[3], *to = (__m256i *)(out + 3 * x);
    for (int c = 0; c < 3; c++) channel[c] = _mm256_shuffle_epi8(load32(planes + c * pitch + x), order[c]);
    for (int i = 0; i < 3; i++) part[i] = in_turn(channel[i], channel[(i + 1) % 3], channel[(i + 2) % 3]);
    _mm256_storeu_si256(to, _mm256_permute2x128_si256(part[0], part[1], 0x20));
    _mm256_storeu_si256(to + 1, _mm256_permute2x128_si256(part[2], part[0], 0x30));
    _mm256_storeu_si256(to + 2, _mm256_permute2x128_si256(part[1], part[2], 0x31));
  }
}

int unpack_avx2(const uint8_t *row, int count, Planes to) {
  if (to.count != 3 || to.wide || !__builtin_cpu_supports("avx2")) return 0;
  unpack_three(row, count, to.start, to.pitch);
  return count / 32 * 32;
}

int pack_avx2(Planes from, int count, uint8_t *out) {
  if (from.count != 3 || from.wide || !__builtin_cpu_supports("avx2")) return 0;
  pack_three(from.start, from.pitch, count, out);
  return count / 32 * 32;
}

AVX2 INLINE __m256i weigh(__m256i red_green, __m256i blue_one) {
  const __m256i sum = _mm256_add_epi32(_mm256_madd_epi16(red_green, _mm256_set1_epi32(RED | GREEN << 16)),
                                       _mm256_madd_epi16(blue_one, _mm256_set1_epi32(BLUE | 1 << 30)));
  return _mm256_srli_epi32(sum, 15);
}

/* Eight pixels of each lane, from byte pairs to words of grey. */
AVX2 INLINE __m256i weigh_eight(__m256i red_green, __m256i blue_one) {
  const __m256i zero = _mm256_setzero_si256();
  return _mm256_packus_epi32(weigh(_mm256_unpacklo_epi8(red_green, zero), _mm256_unpacklo_epi8(blue_one, zero)),
                             weigh(_mm256_unpackhi_epi8(red_green, zero), _mm256_unpackhi_epi8(blue_one, zero)));
}

AVX2 int grey_avx2(const uint8_t *red, const uint8_t *green, const uint8_t *blue, int count, uint8_t *out) {
  const __m256i one = _mm256_set1_epi8(1);
  for (int x = 0; x + 32 <= count; x += 32) {
    const __m256i r = load32(red + x), g = load32(green + x), b = load32(blue + x);
    const __m256i low = weigh_eight(_mm256_unpacklo_epi8(r, g), _mm256_unpacklo_epi8(b, one));
    const __m256i high = weigh_eight(_mm256_unpackhi_epi8(r, g), _mm256_unpackhi_epi8(b, one));
    _mm256_storeu_si256((__m256i *)(out + x), _mm256_packus_epi16(low, high));
  }
  return count / 32 * 32;
}
#endif
