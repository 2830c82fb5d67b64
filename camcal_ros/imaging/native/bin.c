/* The means of blocks: rows are summed as they come, and then the sums of each block's columns. */
#include "stages.h"

INLINE int get_sum(const void *sums, ptrdiff_t i, int wide) {
  return wide ? ((const int32_t *)sums)[i] : ((const uint16_t *)sums)[i];
}

INLINE void add(const uint8_t *row, int count, int wide, int is_first, void *sums) {
  EACH (x, 0, count) {
    const int sum = get(row, x, wide) + (is_first ? 0 : get_sum(sums, x, wide));
    if (wide)
      ((int32_t *)sums)[x] = sum;
    else
      ((uint16_t *)sums)[x] = (uint16_t)sum;
  }
}

CLONED void add_row(const uint8_t *row, int count, int wide, int is_first, void *sums) {
  if (wide && is_first) add(row, count, 1, 1, sums);
  if (wide && !is_first) add(row, count, 1, 0, sums);
  if (!wide && is_first) add(row, count, 0, 1, sums);
  if (!wide && !is_first) add(row, count, 0, 0, sums);
}

INLINE void mean(const void *sums, int count, int wide, int across, int down, uint8_t *means) {
  /* A quarter more than half the block, so that a float's error cannot take an exact quotient below its value. */
  const float half = 0.5f * (float)(across * down) + 0.25f, share = 1.0f / (float)(across * down);
  EACH (x, 0, count) {
    int sum = 0;
    for (int i = 0; i < across; i++) sum += get_sum(sums, x * across + i, wide);
    put(means, x, wide, (int)(((float)(wide ? sum : (uint16_t)sum) + half) * share));
  }
}

INLINE void mean_of_any(const void *sums, int count, int wide, int across, int down, uint8_t *means) {
  switch (across) {
    case 1:
      mean(sums, count, wide, 1, down, means);
      break;
    case 2:
      mean(sums, count, wide, 2, down, means);
      break;
    case 3:
      mean(sums, count, wide, 3, down, means);
      break;
    case 4:
      mean(sums, count, wide, 4, down, means);
      break;
    default:
      mean(sums, count, wide, across, down, means);
  }
}

CLONED void mean_row(const void *sums, int count, int wide, int across, int down, uint8_t *means) {
  if (wide)
    mean_of_any(sums, count, 1, across, down, means);
  else
    mean_of_any(sums, count, 0, across, down, means);
}

CLONED void halve_rows(const uint8_t *upper, const uint8_t *lower, int count, uint8_t *means) {
  EACH (x, 0, count) {
    const uint16_t a = word_at(upper, x), b = word_at(lower, x);
    means[x] = (uint8_t)((uint16_t)((a & 0xFF) + (a >> 8) + (b & 0xFF) + (b >> 8) + 2) >> 2);
  }
}
