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

enum { AHEAD = 32 };

TARGET INLINE void sample_groups(const Plan *plan, int v, const uint8_t *const *rows, ptrdiff_t pitch, Planes to,
                                 int channels, int wide, int nearest) {
  const int groups = plan->groups, width = plan->width;
  const size_t first = (size_t)v * groups;
  const Group *group = plan->group + first;
  const Weights *line_weights = nearest ? NULL : plan->weights + first;
  if (!nearest && !line_weights) __builtin_unreachable();
  for (int g = 0; g < groups; g++, group++) {
    const Weights *weights = nearest ? NULL : line_weights + g;
    uint8_t *restrict out = to.start + (start_of_group(g, width) << wide);
    prefetch(group, AHEAD * sizeof *group);
    if (weights) prefetch(weights, AHEAD * sizeof *weights);
    if (channels == 1) prefetch(out, AHEAD * GROUP);
    if (channels == 1 && !wide) prefetch(rows[group->corner[0].row + 4], group->corner[0].column);
    if (group->depth == BLANK) {
      for (int c = 0; c < channels; c++) memset(out + c * to.pitch, 0, GROUP << wide);
    } else if (group->depth <= SHALLOW) {
      const Places at = {group, NULL, rows, SHALLOW, nearest};
#pragma GCC unroll 4
      for (int c = 0; c < channels; c++) store(sample_channel(at, weights, pitch, c, wide), wide, out + c * to.pitch);
    } else {
      const Places at = {group, plan->spot + (first + g) * GROUP, rows, group->depth, nearest};
#pragma GCC unroll 1
      for (int c = 0; c < channels; c++) store(sample_channel(at, weights, pitch, c, wide), wide, out + c * to.pitch);
    }
  }
}

TARGET INLINE void sample_channels(const Plan *plan, int v, const uint8_t *const *rows, ptrdiff_t pitch, Planes to,
                                   int wide, int nearest) {
  if (to.count == 1)
    sample_groups(plan, v, rows, pitch, to, 1, wide, nearest);
  else if (to.count == 3)
    sample_groups(plan, v, rows, pitch, to, 3, wide, nearest);
  else
    sample_groups(plan, v, rows, pitch, to, least(to.count, 4), wide, nearest);
}

TARGET INLINE void sample_line(const Plan *plan, int v, const uint8_t *const *rows, ptrdiff_t pitch, Planes to) {
  if (!to.wide && plan->weights) sample_channels(plan, v, rows, pitch, to, 0, 0);
  if (!to.wide && !plan->weights) sample_channels(plan, v, rows, pitch, to, 0, 1);
  if (to.wide && plan->weights) sample_channels(plan, v, rows, pitch, to, 1, 0);
  if (to.wide && !plan->weights) sample_channels(plan, v, rows, pitch, to, 1, 1);
}
