/* Weights are 7 bits across and 8 bits down, so a result is within 1 + 0.5 + 0.5 (rounding) grey levels of exact.
 *
 * Gather instructions are slow. Colour pixels each load their two neighbours as 8 bytes from two rows. Grey pixels
 * come in eights that nearly always lie in one window of 16 bytes by 3 rows: three loads, then byte shuffles.
 */
#include "bilinear.h"

#include <stdlib.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define WITH_AVX2
#include <immintrin.h>
#elif defined(__aarch64__)
#define WITH_NEON
#include <arm_neon.h>
#endif

#define INLINE static inline __attribute__((always_inline))

enum { GROUP = BILINEAR_GROUP, HALF = GROUP / 2, OUTSIDE = -1, SIDE = 16 };

/* From CAREFUL on, each is faster than the one before. */
enum Kind {
  BLANK,     /* every pixel is outside */
  CAREFUL,   /* some are outside, or a wide load would pass the end of the source */
  SCATTERED, /* each pixel has its own address */
  NEARBY,    /* each half lies in a square of SIDE pixels, so a byte a pixel says where */
  WINDOWED   /* grey, and each half fits one window of 16 bytes by 3 rows */
};

typedef struct {
  uint8_t across[GROUP]; /* weight of the right neighbour, of 128 */
  uint8_t down[GROUP];   /* weight of the lower neighbour, of 255 */
  uint8_t place[GROUP];  /* from NEARBY on: column + SIDE * row, from the half's corner */
  int32_t window[2];     /* from NEARBY on: the offset of each half's corner */
} Group;

struct BilinearPlan {
  BilinearSource source;
  size_t pixels, groups;
  uint8_t *kind;
  Group *group;
  int32_t *offset; /* of each pixel's top-left neighbour, or OUTSIDE; touched only for CAREFUL and SCATTERED */
  int32_t step[SIDE * SIDE]; /* bytes from a half's corner, by place */
};

/* ---- Planning ---- */

static int64_t source_bytes(BilinearSource s) { return (int64_t)s.stride * (s.height - 1) + s.width * s.channels; }

int bilinear_supports(BilinearSource s) {
  return s.width >= 2 && s.width <= 32767 && s.height >= 2 && s.height <= 32767 &&
         (s.channels == 1 || s.channels == 3 || s.channels == 4) && s.stride >= s.width * s.channels &&
         source_bytes(s) < INT32_MAX;
}

/* Splits positions into the first neighbour and the second's weight. Without branches, so that it vectorises. */
static void split(const float *position, int32_t size, float scale, int32_t *first, uint8_t *weight, int32_t *inside) {
  const float last = (float)(size - 1), edge = last + 0.5f;
  for (int i = 0; i < GROUP; i++) {
    float p = position[i];
    inside[i] &= (p >= -0.5f) & (p <= edge);
    p = p > 0 ? p : 0; /* NaN too */
    p = p < last ? p : last;
    int32_t whole = (int32_t)p;
    first[i] = whole = whole < size - 2 ? whole : size - 2;
    weight[i] = (uint8_t)(int32_t)((p - (float)whole) * scale + 0.5f);
  }
}

/* The best kind that half a group, all inside, can be. */
static enum Kind fit_window(BilinearSource s, const int32_t *column, const int32_t *row, int32_t *window,
                            uint8_t *place) {
  int32_t left = column[0], right = left, top = row[0], bottom = top;
  for (int i = 0; i < HALF; i++) {
    left = column[i] < left ? column[i] : left;
    right = column[i] > right ? column[i] : right;
    top = row[i] < top ? row[i] : top;
    bottom = row[i] > bottom ? row[i] : bottom;
  }
  for (int i = 0; i < HALF; i++) place[i] = (uint8_t)(column[i] - left + (row[i] - top) * SIDE);
  *window = top * s.stride + left * s.channels;
  if (s.channels == 1 && right - left < 15 && bottom - top < 2 &&
      *window + 2 * (int64_t)s.stride + 16 <= source_bytes(s))
    return WINDOWED;
  if ((bottom + 1) * (int64_t)s.stride + right * s.channels + 8 > source_bytes(s)) return CAREFUL;
  return right - left < SIDE && bottom - top < SIDE ? NEARBY : SCATTERED;
}

static enum Kind plan_group(BilinearSource s, const float *x, const float *y, Group *group, int32_t *offset) {
  int32_t column[GROUP], row[GROUP], inside[GROUP], count = 0;
  for (int i = 0; i < GROUP; i++) inside[i] = 1;
  split(x, s.width, 128, column, group->across, inside);
  split(y, s.height, 255, row, group->down, inside);
  for (int i = 0; i < GROUP; i++) count += inside[i];
  if (count == 0) return BLANK;
  enum Kind kind = count == GROUP ? WINDOWED : CAREFUL;
  for (int i = 0; i < GROUP; i += HALF) {
    const enum Kind half = fit_window(s, column + i, row + i, group->window + i / HALF, group->place + i);
    kind = half < kind ? half : kind;
  }
  if (kind < NEARBY)
    for (int i = 0; i < GROUP; i++) offset[i] = inside[i] ? row[i] * s.stride + column[i] * s.channels : OUTSIDE;
  return kind;
}

BilinearPlan *bilinear_plan(BilinearSource source, const float *x, const float *y, size_t pixels) {
  BilinearPlan *plan = malloc(sizeof *plan);
  if (!plan) return NULL;
  const size_t whole = pixels / GROUP, rest = pixels % GROUP, groups = whole + (rest > 0);
  *plan = (BilinearPlan){source, pixels, groups, malloc(groups + 1), malloc(groups * sizeof(Group) + 1),
                         malloc(groups * GROUP * sizeof(int32_t) + 1), {0}};
  if (!plan->kind || !plan->group || !plan->offset) {
    bilinear_free(plan);
    return NULL;
  }
  for (int place = 0; place < SIDE * SIDE; place++)
    if (place / SIDE < source.height) plan->step[place] = place / SIDE * source.stride + place % SIDE * source.channels;
  for (size_t g = 0; g < whole; g++)
    plan->kind[g] =
        (uint8_t)plan_group(source, x + g * GROUP, y + g * GROUP, plan->group + g, plan->offset + g * GROUP);
  if (rest) { /* filled up with outside pixels, which makes it BLANK or CAREFUL: only those write part of a group */
    float last_x[GROUP], last_y[GROUP];
    for (size_t i = 0; i < GROUP; i++) {
      last_x[i] = i < rest ? x[whole * GROUP + i] : -9;
      last_y[i] = i < rest ? y[whole * GROUP + i] : -9;
    }
    plan->kind[whole] = (uint8_t)plan_group(source, last_x, last_y, plan->group + whole, plan->offset + whole * GROUP);
  }
  return plan;
}

void bilinear_free(BilinearPlan *plan) {
  if (!plan) return;
  free(plan->kind);
  free(plan->group);
  free(plan->offset);
  free(plan);
}

/* ---- Plain C: the arithmetic that the vector code repeats. Rows are blended negated, as -128 fits a byte. ---- */

/* Where a group's pixels are. Passed by value into inlined code, where `offset` is a known NULL or known not to be. */
typedef struct {
  const Group *group;
  const int32_t *offset, *step;
} Places;

INLINE size_t offset_of(Places at, size_t i) {
  return (size_t)(at.offset ? at.offset[i] : at.group->window[i / HALF] + at.step[at.group->place[i]]);
}

INLINE Places places_of(const BilinearPlan *plan, size_t g, int is_scattered) {
  return (Places){plan->group + g, is_scattered ? plan->offset + g * GROUP : NULL, plan->step};
}

static void plain_group(const BilinearPlan *plan, size_t g, const uint8_t *source, uint8_t *out) {
  const Group *group = plan->group + g;
  const size_t channels = (size_t)plan->source.channels, stride = (size_t)plan->source.stride;
  const size_t count = plan->pixels - g * GROUP < GROUP ? plan->pixels - g * GROUP : GROUP;
  memset(out, 0, count * channels);
  if (plan->kind[g] == BLANK) return;
  const Places at = places_of(plan, g, plan->kind[g] < NEARBY);
  for (size_t i = 0; i < count; i++) {
    if (at.offset && at.offset[i] == OUTSIDE) continue;
    const int right = -group->across[i], left = -128 - right, down = group->down[i] * 257 >> 1;
    for (size_t c = 0; c < channels; c++) {
      const uint8_t *p = source + offset_of(at, i) + c;
      const int top = p[0] * left + p[channels] * right, bottom = p[stride] * left + p[stride + channels] * right;
      out[i * channels + c] = (uint8_t)((64 - top - (((bottom - top) * down + 16384) >> 15)) >> 7);
    }
  }
}

#if defined(WITH_AVX2) || defined(WITH_NEON)
/* Each grey pixel's two upper and two lower neighbours, side by side. */
INLINE void collect_pairs(const uint8_t *source, size_t stride, Places at, uint8_t *top, uint8_t *bottom) {
  for (int i = 0; i < GROUP; i++) {
    memcpy(top + 2 * i, source + offset_of(at, i), 2);
    memcpy(bottom + 2 * i, source + offset_of(at, i) + stride, 2);
  }
}
#endif

/* ---- AVX2 ---- */

#ifdef WITH_AVX2
#define VECTOR __attribute__((target("avx2")))
#define BOTH_LANES(...) _mm256_broadcastsi128_si256(_mm_setr_epi8(__VA_ARGS__))
static int has_vector(void) { return __builtin_cpu_supports("avx2"); }
const char *bilinear_instructions(void) { return has_vector() ? "AVX2" : "plain C"; }

VECTOR INLINE __m256i widen(const uint8_t *bytes) {
  return _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)bytes));
}

/* The byte pairs (across - 128, -across). */
VECTOR INLINE __m256i across_pairs(const Group *group) {
  const __m256i across = widen(group->across);
  return _mm256_sub_epi16(_mm256_xor_si256(across, _mm256_set1_epi16(128)), _mm256_slli_epi16(across, 8));
}

VECTOR INLINE __m256i down_words(const Group *group) {
  return _mm256_srli_epi16(_mm256_mullo_epi16(widen(group->down), _mm256_set1_epi16(257)), 1);
}

/* Sixteen (left, right) byte pairs of two rows -> sixteen results as words. */
VECTOR INLINE __m256i blend(__m256i top, __m256i bottom, __m256i across, __m256i down) {
  top = _mm256_maddubs_epi16(top, across);
  bottom = _mm256_maddubs_epi16(bottom, across);
  const __m256i negated = _mm256_add_epi16(top, _mm256_mulhrs_epi16(_mm256_sub_epi16(bottom, top), down));
  return _mm256_mulhrs_epi16(negated, _mm256_set1_epi16(-256));
}

VECTOR INLINE void grey_group(Places at, int windowed, const uint8_t *source, size_t stride, uint8_t *out) {
  const Group *group = at.group;
  __m256i top, bottom;
  if (windowed) {
    const __m256i place = widen(group->place), lower = _mm256_cmpgt_epi16(place, _mm256_set1_epi16(SIDE - 1));
    const __m256i pairs = _mm256_add_epi16(_mm256_mullo_epi16(place, _mm256_set1_epi16(257)), _mm256_set1_epi16(256));
    __m256i row[3];
    for (size_t r = 0; r < 3; r++) {
      const __m128i first = _mm_loadu_si128((const __m128i *)(source + group->window[0] + r * stride));
      const __m128i second = _mm_loadu_si128((const __m128i *)(source + group->window[1] + r * stride));
      row[r] = _mm256_shuffle_epi8(_mm256_inserti128_si256(_mm256_castsi128_si256(first), second, 1), pairs);
    }
    top = _mm256_blendv_epi8(row[0], row[1], lower);
    bottom = _mm256_blendv_epi8(row[1], row[2], lower);
  } else {
    uint8_t upper[2 * GROUP], lower[2 * GROUP];
    collect_pairs(source, stride, at, upper, lower);
    top = _mm256_loadu_si256((const __m256i *)upper);
    bottom = _mm256_loadu_si256((const __m256i *)lower);
  }
  const __m256i words = blend(top, bottom, across_pairs(group), down_words(group));
  _mm_storeu_si128((__m128i *)out, _mm_packus_epi16(_mm256_castsi256_si128(words), _mm256_extracti128_si256(words, 1)));
}

VECTOR INLINE __m256i repeat_eight_bytes(const uint8_t *bytes) {
  return _mm256_broadcastq_epi64(_mm_loadl_epi64((const __m128i *)bytes));
}

/* Eight bytes from each of the pixels i, i + 1, and the same of the second half: a lane serves a half. */
VECTOR INLINE __m256i load_four(const uint8_t *row, Places at, size_t i) {
  const __m256i a = repeat_eight_bytes(row + offset_of(at, i)), b = repeat_eight_bytes(row + offset_of(at, i + 1));
  const __m256i c = repeat_eight_bytes(row + offset_of(at, i + HALF));
  const __m256i d = repeat_eight_bytes(row + offset_of(at, i + HALF + 1));
  return _mm256_blend_epi32(_mm256_blend_epi32(a, b, 0x0C), _mm256_blend_epi32(c, d, 0xC0), 0xF0);
}

VECTOR INLINE void colour_group(Places at, size_t channels, const uint8_t *source, size_t stride, uint8_t *out) {
  const Group *group = at.group;
  const __m256i pairs = channels == 3 ? BOTH_LANES(0, 3, 1, 4, 2, 5, -1, -1, 8, 11, 9, 12, 10, 13, -1, -1)
                                      : BOTH_LANES(0, 4, 1, 5, 2, 6, 3, 7, 8, 12, 9, 13, 10, 14, 11, 15);
  const __m256i across = across_pairs(group), down = down_words(group);
  __m256i words[4], pick = BOTH_LANES(0, 1, 0, 1, 0, 1, 0, 1, 2, 3, 2, 3, 2, 3, 2, 3);
  for (int i = 0; i < 4; i++, pick = _mm256_add_epi8(pick, _mm256_set1_epi8(4)))
    words[i] = blend(_mm256_shuffle_epi8(load_four(source, at, 2 * i), pairs),
                     _mm256_shuffle_epi8(load_four(source + stride, at, 2 * i), pairs),
                     _mm256_shuffle_epi8(across, pick), _mm256_shuffle_epi8(down, pick));
  __m256i a = _mm256_packus_epi16(words[0], words[1]); /* pixels 0-3 and 8-11, four bytes each */
  __m256i b = _mm256_packus_epi16(words[2], words[3]); /* pixels 4-7 and 12-15 */
  if (channels == 4) {
    _mm256_storeu_si256((__m256i *)out, _mm256_permute2x128_si256(a, b, 0x20));
    _mm256_storeu_si256((__m256i *)(out + 32), _mm256_permute2x128_si256(a, b, 0x31));
    return;
  }
  const __m256i squeeze = BOTH_LANES(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, -1, -1, -1, -1);
  b = _mm256_shuffle_epi8(b, squeeze);
  a = _mm256_or_si256(_mm256_shuffle_epi8(a, squeeze), _mm256_slli_si256(b, 12));
  b = _mm256_srli_si256(b, 4);
  _mm_storeu_si128((__m128i *)out, _mm256_castsi256_si128(a));
  _mm_storel_epi64((__m128i *)(out + 16), _mm256_castsi256_si128(b));
  _mm_storeu_si128((__m128i *)(out + 24), _mm256_extracti128_si256(a, 1));
  _mm_storel_epi64((__m128i *)(out + 40), _mm256_extracti128_si256(b, 1));
}

/* ---- NEON ---- */

#elif defined(WITH_NEON)
#define VECTOR
static int has_vector(void) { return 1; }
const char *bilinear_instructions(void) { return "NEON"; }

/* Eight left and eight right neighbours in each of two rows -> eight results. */
INLINE uint8x8_t blend(uint8x8x2_t top, uint8x8x2_t bottom, uint8x8_t across, uint8x8_t down) {
  const uint8x8_t left = vsub_u8(vdup_n_u8(128), across);
  const int16x8_t upper = vreinterpretq_s16_u16(vmlal_u8(vmull_u8(top.val[0], left), top.val[1], across));
  const int16x8_t lower = vreinterpretq_s16_u16(vmlal_u8(vmull_u8(bottom.val[0], left), bottom.val[1], across));
  const int16x8_t weight = vreinterpretq_s16_u16(vshrq_n_u16(vmulq_n_u16(vmovl_u8(down), 257), 1));
  return vqrshrun_n_s16(vsubq_s16(upper, vqrdmulhq_s16(vsubq_s16(upper, lower), weight)), 7);
}

INLINE uint8x8x2_t look_up(uint8x16_t first, uint8x16_t second, uint8x8_t left, uint8_t to_right) {
  const uint8x16x2_t table = {{first, second}};
  return (uint8x8x2_t){{vqtbl2_u8(table, left), vqtbl2_u8(table, vadd_u8(left, vdup_n_u8(to_right)))}};
}

INLINE void grey_group(Places at, int windowed, const uint8_t *source, size_t stride, uint8_t *out) {
  const Group *group = at.group;
  uint8_t upper[2 * GROUP], lower[2 * GROUP];
  if (!windowed) collect_pairs(source, stride, at, upper, lower);
  for (int i = 0; i < GROUP; i += HALF) {
    uint8x8x2_t top, bottom;
    if (windowed) {
      const uint8_t *window = source + group->window[i / HALF];
      const uint8x16_t middle = vld1q_u8(window + stride);
      top = look_up(vld1q_u8(window), middle, vld1_u8(group->place + i), 1);
      bottom = look_up(middle, vld1q_u8(window + 2 * stride), vld1_u8(group->place + i), 1);
    } else {
      top = vld2_u8(upper + 2 * i);
      bottom = vld2_u8(lower + 2 * i);
    }
    vst1_u8(out + i, blend(top, bottom, vld1_u8(group->across + i), vld1_u8(group->down + i)));
  }
}

INLINE uint8x16_t load_two(const uint8_t *row, Places at, size_t i) {
  return vcombine_u8(vld1_u8(row + offset_of(at, i)), vld1_u8(row + offset_of(at, i + 1)));
}

/* Channel c of eight pixels, and of their right neighbours. */
INLINE uint8x8x2_t channel_of(uint8x16x4_t pixels, size_t c, size_t channels) {
  const uint8x8_t left = vadd_u8(vcreate_u8(0x3830282018100800), vdup_n_u8((uint8_t)c));
  return (uint8x8x2_t){{vqtbl4_u8(pixels, left), vqtbl4_u8(pixels, vadd_u8(left, vdup_n_u8((uint8_t)channels)))}};
}

INLINE void colour_group(Places at, size_t channels, const uint8_t *source, size_t stride, uint8_t *out) {
  const Group *group = at.group;
  for (size_t i = 0; i < GROUP; i += HALF) {
    uint8x16x4_t top, bottom;
    uint8x8x4_t result;
    for (size_t two = 0; two < 4; two++) {
      top.val[two] = load_two(source, at, i + 2 * two);
      bottom.val[two] = load_two(source + stride, at, i + 2 * two);
    }
    for (size_t c = 0; c < channels; c++)
      result.val[c] = blend(channel_of(top, c, channels), channel_of(bottom, c, channels), vld1_u8(group->across + i),
                            vld1_u8(group->down + i));
    if (channels == 4)
      vst4_u8(out + i * 4, result);
    else
      vst3_u8(out + i * 3, ((uint8x8x3_t){{result.val[0], result.val[1], result.val[2]}}));
  }
}

#else
const char *bilinear_instructions(void) { return "plain C"; }
#endif

/* ---- Applying ---- */

#ifdef VECTOR
enum { AHEAD = 32 };

/* Large images wait for memory, not arithmetic. Asks for the table and the output some groups on, and for the source
   some rows below. A prefetch never faults, so its address may lie outside: hence integers, not pointers. */
INLINE void prefetch(const BilinearPlan *plan, size_t g, const uint8_t *source, uint8_t *out) {
  __builtin_prefetch(plan->group + g + AHEAD);
  __builtin_prefetch(out + AHEAD * GROUP * plan->source.channels, 1);
  if (plan->kind[g] < NEARBY) return;
  const uintptr_t below = (uintptr_t)plan->group[g].window[0] + 4 * (uintptr_t)plan->source.stride;
  __builtin_prefetch((const void *)((uintptr_t)source + below));
}

VECTOR static void vector_groups(const BilinearPlan *plan, size_t g, size_t end, const uint8_t *source, uint8_t *out) {
  const size_t channels = (size_t)plan->source.channels, stride = (size_t)plan->source.stride;
  for (out += g * GROUP * channels; g < end; g++, out += GROUP * channels) {
    if (g + AHEAD < end) prefetch(plan, g, source, out);
    if (plan->kind[g] <= CAREFUL)
      plain_group(plan, g, source, out);
    else if (channels == 1)
      grey_group(places_of(plan, g, plan->kind[g] == SCATTERED), plan->kind[g] == WINDOWED, source, stride, out);
    else if (plan->kind[g] == SCATTERED)
      colour_group(places_of(plan, g, 1), channels, source, stride, out);
    else
      colour_group(places_of(plan, g, 0), channels, source, stride, out);
  }
}
#endif

void bilinear_apply(const BilinearPlan *plan, const uint8_t *source, uint8_t *out, size_t band, size_t bands,
                    int vector) {
  const size_t first = plan->groups * band / bands, end = plan->groups * (band + 1) / bands;
#ifdef VECTOR
  if (vector && has_vector()) {
    vector_groups(plan, first, end, source, out);
    return;
  }
#endif
  (void)vector;
  for (size_t g = first; g < end; g++) plain_group(plan, g, source, out + g * GROUP * (size_t)plan->source.channels);
}
