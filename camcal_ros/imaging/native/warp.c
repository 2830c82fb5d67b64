/* Runs the stages over a band of the output, with the picture's rows in a ring that is as deep as the lens bends. */
#include <stdlib.h>

#include "stages.h"

/* The room that one band works in. */
typedef struct {
  const uint8_t **rows; /* where each row of the picture is, while it is in the ring */
  ptrdiff_t pitch;      /* between the byte planes of such a row */
  int is_in_place;      /* one plane of bytes or floats needs no ring */
  Planes unpacked, sums, means, line;
  void *memory;
} Room;

static SampleLine *fastest_sampler(void) {
#if defined(WITH_AVX2)
  return __builtin_cpu_supports("avx2") ? sample_line_avx2 : sample_line_plain;
#elif defined(WITH_NEON)
  return sample_line_neon;
#else
  return sample_line_plain;
#endif
}

const char *kernel_instructions(void) {
#ifdef WITH_NEON
  return "NEON";
#else
  return fastest_sampler() == sample_line_plain ? "plain C" : "AVX2";
#endif
}

int kernel_channels(const Source *source) { return source->format == PACKED ? source->channels : 3; }

static int is_known(const Source *s) {
  if (s->format == PACKED) return s->channels >= 1 && s->channels <= 4;
  if (!is_yuv(s)) return s->channels == 1 && s->height >= 3;
  return s->format < FORMATS && s->sample_bytes == 1 && s->width % 2 == 0 && s->channels == (s->format < NV12 ? 2 : 1);
}

int kernel_fits(const Plan *plan, const Source *s) {
  if (s->width > KERNEL_MAX_SIDE || !is_known(s)) return 0;
  if (least(s->across, s->down) < 1 || (int64_t)s->across * s->down > KERNEL_MAX_BLOCK) return 0;
  const int can_pick = kernel_channels(s) == 1 && s->across * s->down == 1 && !plan->weights;
  if (s->sample_bytes != 1 && s->sample_bytes != 2 && !(s->sample_bytes == 4 && can_pick)) return 0;
  const int64_t top = s->top, left = s->left;
  const int has_rows = top + plan->reads.top * s->down >= 0 && top + plan->reads.bottom * s->down <= s->height;
  return left >= 0 && left + plan->picture_width * s->across <= s->width && (has_rows || !plan->reads.bottom);
}

/* An odd number of cache lines, so that planes and rows do not compete for the same few sets of the cache. */
static ptrdiff_t pitch_for(ptrdiff_t bytes) { return ((bytes + 63) / 64 | 1) * 64; }

static int make_room(Room *room, const Plan *plan, const Source *s, int channels, int first, int end) {
  const int wide = s->sample_bytes == 2, row_count = plan->picture_height + SIDE;
  room->is_in_place = s->format == PACKED && channels == 1 && !wide && s->across * s->down == 1;
  room->pitch = pitch_for(s->sample_bytes == 4 ? 4 * s->width : s->width);
  int depth = 1;
  for (int v = first; v < end && !room->is_in_place; v++) depth = most(depth, plan->span[v].bottom - plan->span[v].top);
  const ptrdiff_t row_bytes = pitch_for(room->pitch * channels << wide);
  const ptrdiff_t pitch = pitch_for(most(2 * s->width, plan->width) << wide), planes_bytes = channels * pitch;
  room->rows = malloc(row_count * sizeof *room->rows);
  room->memory = malloc(4 * planes_bytes + depth * row_bytes + 63);
  if (!room->rows || !room->memory) return 0;

  uint8_t *next = (uint8_t *)room->memory + -(uintptr_t)room->memory % 64;
  Planes *parts[] = {&room->unpacked, &room->sums, &room->means, &room->line};
  for (int i = 0; i < 4; i++, next += planes_bytes) *parts[i] = (Planes){next, pitch, channels, wide};
  /* A window may load rows that it takes nothing from, so every row must lead somewhere. */
  for (int y = 0; y < row_count; y++) {
    const int is_read = y >= plan->reads.top && y < plan->reads.bottom;
    room->rows[y] = room->is_in_place && is_read ? s->pixels + (s->top + y) * s->stride + s->left * s->sample_bytes
                                                 : next + y % depth * row_bytes;
  }
  return 1;
}

/* Row y of the source as planes, which for one channel it is already. */
static Planes planes_of(const Source *s, int y, int left, int right, Planes room) {
  if (s->format == PACKED && s->channels == 1) return (Planes){(uint8_t *)s->pixels + y * s->stride, 0, 1, room.wide};
  unpack_row(s, y, left, right, room);
  return room;
}

/* Brings the columns of picture row y that the plan reads into the ring. */
static void fill_row(const Room *room, const Source *s, Box reads, int y) {
  const int channels = room->line.count, wide = room->line.wide, count = reads.right - reads.left;
  const int left = s->left + reads.left * s->across, right = left + count * s->across, top = s->top + y * s->down;
  uint8_t *ring = (uint8_t *)room->rows[y];
  if (s->across * s->down == 1 && !wide && !s->left) {
    unpack_row(s, top, left, right, (Planes){ring, room->pitch, channels, 0});
    return;
  }
  Planes row = planes_of(s, top, left, right, room->unpacked);
  if (s->across == 2 && s->down == 2 && !wide) {
    const Planes lower = planes_of(s, top + 1, left, right, room->sums);
    for (int c = 0; c < channels; c++)
      halve_rows(row.start + c * row.pitch + left, lower.start + c * lower.pitch + left, count,
                 ring + c * room->pitch + reads.left);
    return;
  }
  for (int i = 0; i < s->down && s->across * s->down > 1; i++) {
    if (i) row = planes_of(s, top + i, left, right, room->unpacked);
    for (int c = 0; c < channels; c++)
      add_row(row.start + c * row.pitch + (left << wide), right - left, wide, !i,
              room->sums.start + c * room->sums.pitch);
  }
  for (int c = 0; c < channels; c++) {
    const uint8_t *samples = row.start + c * row.pitch + (left << wide);
    uint8_t *plane = ring + (c << wide) * room->pitch + reads.left;
    if (s->across * s->down > 1) {
      mean_row(room->sums.start + c * room->sums.pitch, count, wide, s->across, s->down, room->means.start);
      samples = room->means.start;
    }
    if (wide)
      split_row(samples, count, plane, plane + room->pitch);
    else
      memcpy(plane, samples, count);
  }
}

/* The part of the source that filling picture row y will be the first to read. */
static Ahead next_read(const Plan *plan, const Source *s, int y) {
  const int row = least(most(s->top + y * s->down + is_bayer(s), 0), s->height - 1);
  const int block_bytes = s->across * s->channels * s->sample_bytes;
  return (Ahead){s->pixels + row * s->stride + plan->reads.left * block_bytes,
                 (plan->reads.right - plan->reads.left) * block_bytes / plan->groups};
}

static int warp_lines(const Plan *plan, const Source *s, int channels, Target target, int first, int end) {
  Room room;
  const int has_room = make_room(&room, plan, s, channels, first, end);
  SampleLine *sample_line = fastest_sampler();
  for (int v = first, y = 0; v < end && has_room; v++) {
    if (!room.is_in_place)
      for (y = most(y, plan->span[v].top); y < plan->span[v].bottom; y++) fill_row(&room, s, plan->reads, y);
    const size_t before = (size_t)v * plan->width * s->sample_bytes;
    uint8_t *colour = target.colour ? target.colour + before * channels : NULL;
    if (channels == 1) room.line.start = colour;
    const Ahead written = {colour ? colour : target.grey + before, GROUP * s->sample_bytes * (colour ? channels : 1)};
    const Picture picture = {room.rows, room.pitch, next_read(plan, s, y), written};
    if (s->sample_bytes == 4)
      pick_line(plan, v, room.rows, s->stride, colour);
    else
      sample_line(plan, v, &picture, room.line);
    if (colour && channels > 1) pack_line(room.line, plan->width, colour);
    if (target.grey) grey_line(room.line, plan->width, target.red_first, target.grey + before);
  }
  free(room.rows);
  free(room.memory);
  return has_room;
}

#ifdef WITH_AVX2
/* Planes are faster only for three channels, through a lens that leaves most windows shallow. */
static int suits_pixels(const Plan *plan, const Source *s) {
  const int is_colour = s->format == PACKED && s->sample_bytes == 1 && s->channels >= 3;
  const int is_addressable = s->stride >= s->width * s->channels && s->stride <= INT16_MAX && plan->reads.bottom;
  return is_colour && is_addressable && plan->weights && s->across * s->down == 1 && __builtin_cpu_supports("avx2") &&
         (s->channels == 4 || plan->deep_groups > plan->shallow_groups);
}

static int warp_pixels(const Plan *plan, const Source *s, Target target, int first, int end) {
  const int channels = s->channels, width = plan->width, top = plan->reads.top, stride = (int)s->stride;
  const Pixels from = {s->pixels + (s->top + top) * s->stride + s->left * channels, top, stride,
                       (plan->reads.bottom - 1 - top) * stride + plan->picture_width * channels};
  uint8_t *room = malloc(2 * (size_t)width * channels);
  if (!room) return 0;
  const Planes planes = {room + width * channels, width, channels, 0};
  for (int v = first; v < end; v++) {
    uint8_t *line = target.colour ? target.colour + (size_t)v * width * channels : room;
    sample_pixels_avx2(plan, v, from, channels, line);
    if (!target.grey) continue;
    unpack_row(&(Source){.format = PACKED, .pixels = line}, 0, 0, width, planes);
    grey_line(planes, width, target.red_first, target.grey + (size_t)v * width);
  }
  free(room);
  return 1;
}
#endif

int kernel_warp(const Plan *plan, const Source *source, Target target, int band, int bands) {
  const int64_t lines = plan->height;
  const int first = (int)(lines * band / bands), end = (int)(lines * (band + 1) / bands);
#ifdef WITH_AVX2
  if (suits_pixels(plan, source)) return warp_pixels(plan, source, target, first, end);
#endif
  if (is_yuv(source) && target.grey) { /* its grey is its luma */
    if (!warp_lines(plan, source, 1, (Target){.colour = target.grey}, first, end)) return 0;
    target.grey = NULL;
  }
  return !(target.colour || target.grey) || warp_lines(plan, source, kernel_channels(source), target, first, end);
}
