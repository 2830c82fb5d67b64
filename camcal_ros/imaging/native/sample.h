/* The loop over one output line. Each sample_*.c defines TARGET, includes this, and defines what is declared here. */
#include "stages.h"

/* Where a group reads. Passed by value into inlined code, where `depth` is often a constant. */
typedef struct {
  const Group *group;
  const Spot *spot;
  const uint8_t *const *rows;
  int depth, nearest;
} Places;

/* Pairs: each pixel's two upper and two lower neighbours in one byte plane, all 0 outside. Samples: 16 results. */
TARGET INLINE Pairs from_windows(Places at, ptrdiff_t plane);
TARGET INLINE Pairs from_bytes(const uint8_t *top, const uint8_t *bottom);

/* Without weights, these give the top-left neighbours. */
TARGET INLINE Samples blend_bytes(Pairs pairs, const Weights *weights);
TARGET INLINE Samples blend_words(Pairs low, Pairs high, const Weights *weights);
TARGET INLINE void store(Samples samples, int wide, uint8_t *out);

/* Row r of the window of one half. */
INLINE const uint8_t *window_row(Places at, int half, int r, ptrdiff_t plane) {
  const Spot corner = at.group->corner[half];
  return at.rows[(ptrdiff_t)corner.row + r] + (corner.column + plane);
}

TARGET static Pairs one_by_one(Places at, ptrdiff_t plane) {
  uint8_t top[2 * GROUP] = {0}, bottom[2 * GROUP] = {0};
  for (int i = 0; i < GROUP; i++) {
    if (at.group->place[i] == OUTSIDE) continue;
    const Spot spot = spot_of(at.group, at.depth == SCATTERED ? at.spot : NULL, i);
    memcpy(top + 2 * i, at.rows[spot.row] + plane + spot.column, at.nearest ? 1 : 2);
    if (!at.nearest) memcpy(bottom + 2 * i, at.rows[spot.row + 1] + plane + spot.column, 2);
  }
  return from_bytes(top, bottom);
}

TARGET INLINE Pairs neighbours(Places at, ptrdiff_t plane) {
  return at.depth == SCATTERED ? one_by_one(at, plane) : from_windows(at, plane);
}

TARGET INLINE Samples sample_channel(Places at, const Weights *weights, ptrdiff_t pitch, int c, int wide) {
  if (!wide) return blend_bytes(neighbours(at, c * pitch), weights);
  return blend_words(neighbours(at, 2 * c * pitch), neighbours(at, (2 * c + 1) * pitch), weights);
}

/* Stores come last, as each could be to anything, and what the channels share would be worked out again. */
TARGET INLINE void sample_group(Places at, const Weights *weights, ptrdiff_t pitch, Planes to) {
  Samples samples[4] = {0};
#pragma GCC unroll 4
  for (int c = 0; c < to.count; c++) samples[c] = sample_channel(at, weights, pitch, c, to.wide);
#pragma GCC unroll 4
  for (int c = 0; c < to.count; c++) store(samples[c], to.wide, to.start + c * to.pitch);
}

TARGET INLINE void sample_groups(const Plan *plan, int v, const Picture *picture, Planes to, int nearest) {
  const Picture from = *picture;
  const int groups = plan->groups, width = plan->width;
  const size_t first = (size_t)v * groups;
  const Group *group = plan->group + first;
  const Weights *line_weights = nearest ? NULL : plan->weights + first;
  if (!nearest && !line_weights) __builtin_unreachable();
  for (int g = 0; g < groups; g++, group++) {
    const Weights *weights = nearest ? NULL : line_weights + g;
    const Planes out = {to.start + (start_of_group(g, width) << to.wide), to.pitch, to.count, to.wide};
    prefetch(group, AHEAD * sizeof *group);
    if (weights) prefetch(weights, AHEAD * sizeof *weights);
    if (to.count == 1) prefetch(out.start, AHEAD * GROUP);
    for (int at = 0; at < GROUP * to.count << to.wide && (to.count > 1 || to.wide); at += 64) {
      prefetch(from.read.start, (size_t)g * from.read.step + at);
      prefetch(from.written.start, (size_t)g * from.written.step + at);
    }
    if (to.count == 1 && !to.wide) prefetch(from.rows[group->corner[0].row + 4], group->corner[0].column);
    if (__builtin_expect(group->depth == SHALLOW, 1)) {
      sample_group((Places){group, NULL, from.rows, SHALLOW, nearest}, weights, from.pitch, out);
    } else if (group->depth == BLANK) {
      for (int c = 0; c < to.count; c++) memset(out.start + c * to.pitch, 0, GROUP << to.wide);
    } else {
      sample_group((Places){group, plan->spot + (first + g) * GROUP, from.rows, group->depth, nearest}, weights,
                   from.pitch, out);
    }
  }
}

/* A function for each kind of image: inlined into one, they would have to share the registers. */
#define SAMPLER(name, channels, wide)                                                                      \
  TARGET static inline void name(const Plan *plan, int v, const Picture *picture, Planes to) {             \
    const Planes known = {to.start, to.pitch, channels, wide};                                             \
    plan->weights ? sample_groups(plan, v, picture, known, 0) : sample_groups(plan, v, picture, known, 1); \
  }
SAMPLER(one_byte, 1, 0)
SAMPLER(two_bytes, 2, 0)
SAMPLER(three_bytes, 3, 0)
SAMPLER(four_bytes, 4, 0)
SAMPLER(one_word, 1, 1)
SAMPLER(two_words, 2, 1)
SAMPLER(three_words, 3, 1)
SAMPLER(four_words, 4, 1)

INLINE void sample_line(const Plan *plan, int v, const Picture *picture, Planes to) {
  SampleLine *const samplers[2][4] = {{one_byte, two_bytes, three_bytes, four_bytes},
                                      {one_word, two_words, three_words, four_words}};
  samplers[to.wide][to.count - 1](plan, v, picture, to);
}
