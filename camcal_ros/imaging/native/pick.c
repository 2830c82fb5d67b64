/* The nearest of 32-bit floats, which are too wide for byte shuffles to pay. */
#include <math.h>

#include "stages.h"

/* Nearly all groups: in two rows, and without border, which has the top bit of its place set. */
INLINE int is_simple(const Group *group) {
  uint64_t places[2];
  memcpy(places, group->place, sizeof places);
  return group->depth == SHALLOW && !((places[0] | places[1]) & 0x8080808080808080);
}

void pick_line(const Plan *plan, int v, const uint8_t *const *rows, ptrdiff_t stride, uint8_t *out) {
  ptrdiff_t step[SHALLOW * SIDE];
  for (int place = 0; place < SHALLOW * SIDE; place++) step[place] = place / SIDE * stride + place % SIDE * 4;
  for (int g = 0; g < plan->groups; g++) {
    const size_t index = (size_t)v * plan->groups + g;
    const Group *group = plan->group + index;
    float *to = (float *)out + start_of_group(g, plan->width);
    prefetch(to, 1024);
    prefetch(rows[group->corner[0].row + 4], group->corner[0].column * sizeof(float));
    if (is_simple(group)) {
      for (int half = 0; half < 2; half++) {
        const uint8_t *corner = rows[group->corner[half].row] + group->corner[half].column * sizeof(float);
        for (int i = half * HALF; i < (half + 1) * HALF; i++) to[i] = *(const float *)(corner + step[group->place[i]]);
      }
    } else {
      for (int i = 0; i < GROUP; i++) {
        const Spot spot = spot_of(group, group->depth == SCATTERED ? plan->spot + index * GROUP : NULL, i);
        to[i] = group->place[i] == OUTSIDE ? NAN : ((const float *)rows[spot.row])[spot.column];
      }
    }
  }
}
