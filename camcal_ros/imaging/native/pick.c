/* The nearest of 32-bit floats, which are too wide for byte shuffles to pay. */
#include <math.h>

#include "stages.h"

INLINE void pick_group(const Group *group, const Spot *scattered, const uint8_t *const *rows, float *restrict out) {
#pragma GCC unroll 16
  for (int i = 0; i < GROUP; i++) {
    const Spot spot = spot_of(group, scattered, i);
    out[i] = group->place[i] == OUTSIDE ? NAN : ((const float *)rows[spot.row])[spot.column];
  }
}

void pick_line(const Plan *plan, int v, const uint8_t *const *rows, uint8_t *out) {
  for (int g = 0; g < plan->groups; g++) {
    const size_t index = (size_t)v * plan->groups + g;
    const Group *group = plan->group + index;
    float *to = (float *)out + start_of_group(g, plan->width);
    prefetch(to, 1024);
    prefetch(rows[group->corner[0].row + 4], group->corner[0].column * sizeof(float));
    if (group->depth == SCATTERED)
      pick_group(group, plan->spot + index * GROUP, rows, to);
    else
      pick_group(group, NULL, rows, to);
  }
}
