/* From a table of positions to groups of windows and weights. */
#include <stdlib.h>

#include "stages.h"

/* One line of a table in whole numbers, and where each of its pixels is border. */
typedef struct {
  uint16_t *column, *row, *outside;
  uint8_t *across, *down;
} Line;

int kernel_can_plan(Table table, int width, int height) {
  return least(table.width, width) >= KERNEL_MIN_WIDTH && least(table.height, height) >= 1 &&
         most(most(table.width, table.height), most(width, height)) <= KERNEL_MAX_SIDE;
}

/* Splits positions into the first neighbour, which is at most `limit`, and the second's weight of 1 << bits. */
INLINE void split(const float *position, int count, int size, int limit, int bits, uint16_t *first, uint8_t *weight,
                  uint16_t *outside) {
  const float last = (float)(size - 1), edge = last + 0.5f, scale = (float)(1 << bits);
  EACH (i, 0, count) {
    const float p = position[i];
    outside[i] |= (p >= -0.5f) & (p <= edge) ? 0 : 0xFFFF;
    /* From 2^23 on, floats are whole: the sum rounds, and its low bits are the number. */
    const float sum = p * scale + 0x1.0p23f;
    int32_t fixed;
    memcpy(&fixed, &sum, sizeof fixed);
    fixed = least(most(fixed, 0x4B000000) - 0x4B000000, (size - 1) << bits);
    const int whole = least(fixed >> bits, limit);
    first[i] = (uint16_t)whole;
    weight[i] = (uint8_t)(fixed - (whole << bits));
  }
}

/* The smallest and largest of the values that are not outside; 0xFFFF and 0 where all are. */
INLINE void extremes(const uint16_t *value, const uint16_t *outside, int count, int *low, int *high) {
  uint16_t smallest = 0xFFFF, largest = 0;
#pragma GCC unroll 1 /* which leaves the loop to the vectoriser */
  for (int i = 0; i < count; i++) {
    const uint16_t up = value[i] | outside[i], down = value[i] & ~outside[i];
    smallest = up < smallest ? up : smallest;
    largest = down > largest ? down : largest;
  }
  *low = smallest, *high = largest;
}

/* Returns the depth of the half that starts at pixel u. */
INLINE int plan_half(Line line, int u, int picture_width, Spot *corner, uint8_t *place) {
  int left, right, top, bottom;
  extremes(line.column + u, line.outside + u, HALF, &left, &right);
  extremes(line.row + u, line.outside + u, HALF, &top, &bottom);
  const int depth = top > bottom ? BLANK : right - left < SIDE - 1 ? least(bottom - top + 1, SCATTERED) : SCATTERED;
  *corner = (Spot){(uint16_t)least(left, picture_width - SIDE), (uint16_t)least(top, bottom)};
  const uint16_t origin = (uint16_t)(corner->column + corner->row * SIDE), kept = depth == SCATTERED ? 0 : 0xFF;
  EACH (i, 0, HALF) {
    const uint16_t outside = line.outside[u + i], spot = (uint16_t)(line.column[u + i] + line.row[u + i] * SIDE);
    place[i] = (uint8_t)(((spot - origin) & kept & ~outside) | (OUTSIDE & outside));
  }
  return depth;
}

INLINE void plan_group(Plan *plan, Line line, int u, size_t g) {
  Group *group = plan->group + g;
  const int first = plan_half(line, u, plan->picture_width, group->corner, group->place);
  const int second = plan_half(line, u + HALF, plan->picture_width, group->corner + 1, group->place + HALF);
  group->depth = (uint8_t)(first || second ? most(most(first, second), SHALLOW) : BLANK);
  if (!first || !second) group->corner[first != BLANK] = group->corner[first == BLANK]; /* so both are in rows read */
  plan->shallow_groups += group->depth == SHALLOW, plan->deep_groups += group->depth > SHALLOW;
  if (plan->weights) {
    memcpy(plan->weights[g].across, line.across + u, GROUP);
    memcpy(plan->weights[g].down, line.down + u, GROUP);
  }
  if (group->depth == SCATTERED)
    for (int i = 0; i < GROUP; i++) plan->spot[g * GROUP + i] = (Spot){line.column[u + i], line.row[u + i]};
}

CLONED static void plan_line(Plan *plan, Table table, int v, Line line) {
  const int width = plan->picture_width, height = plan->picture_height, reach = plan->weights != NULL;
  memset(line.outside, 0, table.width * sizeof *line.outside);
  split(table.x + v * table.x_stride, table.width, width, width - 1 - reach, 7 * reach, line.column, line.across,
        line.outside);
  split(table.y + v * table.y_stride, table.width, height, height - 1, 8 * reach, line.row, line.down, line.outside);
  for (int g = 0; g < plan->groups; g++)
    plan_group(plan, line, start_of_group(g, table.width), (size_t)v * plan->groups + g);

  int left, right, top, bottom;
  extremes(line.column, line.outside, table.width, &left, &right);
  extremes(line.row, line.outside, table.width, &top, &bottom);
  Box *box = &plan->reads;
  if (top <= bottom)
    *box = (Box){least(box->left, left), least(box->top, top), most(box->right, right + 1 + reach),
                 most(box->bottom, least(bottom + 1 + reach, height))};
  plan->span[v] = (Span){top, box->bottom};
}

Plan *kernel_plan(Table table, int width, int height, int nearest) {
  const int in_line = (table.width + GROUP - 1) / GROUP;
  const size_t groups = (size_t)in_line * table.height, count = (size_t)table.width;
  Plan *plan = malloc(sizeof *plan);
  if (!plan) return NULL;
  *plan = (Plan){table.width, table.height, in_line, width, height, .reads = {width, height, 0, 0}};
  plan->span = calloc(table.height, sizeof(Span));
  plan->group = malloc(groups * sizeof(Group));
  plan->weights = nearest ? NULL : malloc(groups * sizeof(Weights));
  plan->spot = malloc(groups * GROUP * sizeof(Spot));
  uint16_t *room = malloc(4 * count * sizeof *room);
  if (plan->span && plan->group && (nearest || plan->weights) && plan->spot && room) {
    uint8_t *bytes = (uint8_t *)(room + 3 * count);
    const Line line = {room, room + count, room + 2 * count, bytes, bytes + count};
    for (int v = 0; v < table.height; v++) plan_line(plan, table, v, line);
    for (int v = table.height - 1; v > 0; v--) plan->span[v - 1].top = least(plan->span[v - 1].top, plan->span[v].top);
    if (!plan->reads.bottom) plan->reads = (Box){0, 0, 0, 0};
  } else {
    kernel_free(plan);
    plan = NULL;
  }
  free(room);
  return plan;
}

void kernel_free(Plan *plan) {
  if (!plan) return;
  free(plan->span);
  free(plan->group);
  free(plan->weights);
  free(plan->spot);
  free(plan);
}

Box kernel_reads(const Plan *plan) { return plan->reads; }
