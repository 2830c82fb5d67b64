/* Seeded property test of the kernel against exact arithmetic. Prints the instructions, the worst error in 255ths, and
   a hash of every byte made, for comparing builds. Each image is exactly as large as it must be and lies against a
   page that faults, so a stray access fails with AddressSanitizer or without it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "kernel.h"

enum { ROOM = 1 << 20, GREY = -1 };

static double uniform(double low, double high) { return low + (high - low) * rand() / RAND_MAX; }
static int clamp(int value, int low, int high) { return value < low ? low : value > high ? high : value; }

static uint8_t *fenced(void) {
  const long page = sysconf(_SC_PAGESIZE);
  uint8_t *start = (uint8_t *)mmap(NULL, ROOM + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + page;
  mprotect(start, ROOM, PROT_READ | PROT_WRITE);
  return start;
}

static uint8_t *filled(uint8_t *room, size_t bytes, int trial) {
  uint8_t *start = room + (trial % 4 ? ROOM - bytes : 0);
  for (size_t i = 0; i < bytes; i++) start[i] = trial % 3 ? rand() : rand() % 2 * 255;
  return start;
}

/* ---- What is right ---- */

static double sample(const uint8_t *row, size_t i, int bytes) {
  return bytes == 1 ? row[i] : bytes == 2 ? ((const uint16_t *)row)[i] : ((const uint32_t *)row)[i];
}

static double raw(const Source *s, int x, int y, int c) {
  return sample(s->pixels + y * s->stride, x * s->channels + c, s->sample_bytes);
}

static double bayer(const Source *s, int x, int y, int c) {
  const char *tile = (const char *[]){"RGGB", "GRBG", "GBRG", "BGGR"}[s->format - RGGB];
  x = clamp(x, 1, s->width - 2), y = clamp(y, 1, s->height - 2);
  if (tile[y % 2 * 2 + x % 2] == "BGR"[c]) return raw(s, x, y, 0);
  double sum = 0, count = 0;
  for (int v = y - 1; v <= y + 1; v++)
    for (int u = x - 1; u <= x + 1; u++)
      if (tile[v % 2 * 2 + u % 2] == "BGR"[c]) sum += raw(s, u, v, 0), count++;
  return sum / count;
}

static double yuv(const Source *s, int x, int y, int c) {
  double tint[2];
  for (int i = 0; i < 2; i++)
    tint[i] = (s->format >= NV12 ? s->chroma[y / 2 * s->chroma_stride + x / 2 * 2 + (i ^ (s->format == NV21))]
                                 : raw(s, x / 2 * 2 + i, y, s->format == YUYV)) -
              128.0;
  const double added[] = {0, 2.018 * tint[0], -0.391 * tint[0] - 0.813 * tint[1], 1.596 * tint[1]};
  return fmin(fmax(1.164 * fmax(raw(s, x, y, s->format == UYVY) - 16, 0) + added[c + 1], 0), 255);
}

static double block_mean(const Source *s, int column, int row, int c) {
  double sum = 0;
  for (int y = s->top + row * s->down; y < s->top + (row + 1) * s->down; y++)
    for (int x = s->left + column * s->across; x < s->left + (column + 1) * s->across; x++)
      sum += s->format == PACKED ? raw(s, x, y, c) : s->format < YUYV ? bayer(s, x, y, c) : yuv(s, x, y, c);
  return sum / (s->across * s->down);
}

static double exact(const Source *s, int width, int height, double x, double y, int nearest, int c) {
  if (!(x >= -0.5 && x <= width - 0.5 && y >= -0.5 && y <= height - 0.5)) return s->sample_bytes == 4 ? 0x7FC00000 : 0;
  x = fmin(fmax(nearest ? rint(x) : x, 0), width - 1), y = fmin(fmax(nearest ? rint(y) : y, 0), height - 1);
  double sum = 0;
  for (int row = floor(y); row <= ceil(y); row++)
    for (int column = floor(x); column <= ceil(x); column++)
      sum += (1 - fabs(x - column)) * (1 - fabs(y - row)) * block_mean(s, column, row, c);
  return sum;
}

/* ---- What is tried ---- */

static Source any_source(int width, int height) {
  Source s = {.format = rand() % 2 ? PACKED : rand() % FORMATS, .across = 1, .down = 1};
  s.sample_bytes = s.format >= YUYV ? 1 : 1 + rand() % 2;
  s.channels = s.format == PACKED                     ? (int[]){1, 1, 2, 3, 3, 4}[rand() % 6]
               : s.format == YUYV || s.format == UYVY ? 2
                                                      : 1;
  if (s.format == PACKED && s.channels == 1 && rand() % 4 == 0) {
    s.sample_bytes = 4;
  } else if (rand() % 3 == 0) {
    s.across = 1 + rand() % 6, s.down = 1 + rand() % 4;
  }
  s.left = rand() % s.across, s.top = rand() % s.down;
  s.width = s.left + width * s.across + rand() % s.across, s.height = s.top + height * s.down;
  if (s.format >= YUYV) s.width += s.width % 2;
  if (s.format != PACKED && s.height < 3) s.height = 3;
  s.stride = (s.width * s.channels + rand() % 2 * (rand() % 19)) * s.sample_bytes,
  s.chroma_stride = s.width + rand() % 3;
  return s;
}

static float wild(int size) {
  const float odd[] = {NAN,   -NAN,      INFINITY, -INFINITY,   3e38f,       -3e9f,
                       -0.5f, -0.50001f, 0,        size - 1.0f, size - 0.5f, size};
  return rand() % 4 ? uniform(-2, size + 1) : odd[rand() % 12];
}

/* Nearly straight, turned and shrunk, scattered, or wild; often starting or ending at a corner of the picture. */
static void fill_table(float *x, float *y, int across, int down, int width, int height) {
  const int style = rand() % 6, is_backwards = rand() % 2;
  const double scale = uniform(0.2, style < 2 ? 1.3 : 3), lean = uniform(-1, 1) * (style < 2 ? 0.15 : 2.2);
  const double x0 = is_backwards ? uniform(-1, 1) : width - uniform(0, 2), step = is_backwards ? 1 : -1;
  const double y0 = is_backwards ? uniform(-1, 1) : height - uniform(0, rand() % 2 ? 3 : height);
  for (int i = 0; i < across * down; i++) {
    const double u = step * (i % across), v = step * (i / across);
    x[i] = style < 4 ? x0 + scale * u - lean * v : style == 4 ? uniform(0, width - 1) : wild(width);
    y[i] = style < 4 ? y0 + scale * v + lean * u : style == 4 ? uniform(0, height - 1) : wild(height);
  }
}

int main(void) {
  uint8_t *rooms[] = {fenced(), fenced(), fenced(), fenced()};
  static float x[100 * 16], y[100 * 16];
  double worst = 0;
  uint32_t hash = 0;
  srand(1);
  for (int trial = 0; trial < 900; trial++) {
    const int width = 16 + rand() % 70, height = 1 + rand() % 40, across = 16 + rand() % 84, down = 1 + rand() % 10;
    Source s = any_source(width, height);
    const int bytes = s.sample_bytes, channels = kernel_channels(&s), pixels = across * down;
    const int nearest = bytes == 4 || rand() % 4 == 0, bands = 1 + rand() % 4, red_first = rand() % 2;
    s.pixels = filled(rooms[0], s.stride * (s.height - 1) + s.width * s.channels * bytes, trial);
    s.chroma = filled(rooms[1], s.format >= NV12 ? s.chroma_stride * ((s.height - 1) / 2) + s.width : 0, trial);
    uint8_t *colour = filled(rooms[2], pixels * channels * bytes, trial),
            *grey = filled(rooms[3], pixels * bytes, trial);
    fill_table(x, y, across, down, width, height);

    Plan *plan = kernel_plan((Table){x, y, across, across, across, down}, width, height, nearest);
    if (!kernel_fits(plan, &s)) return printf("trial %d: the source was refused\n", trial), 1;
    for (int band = bands; band--;) {
      const int is_apart = trial % 2 && channels >= 3;
      kernel_warp(plan, &s, (Target){is_apart ? NULL : colour, channels >= 3 ? grey : NULL, red_first}, band, bands);
      if (is_apart) kernel_warp(plan, &s, (Target){colour, NULL, red_first}, band, bands);
    }
    kernel_free(plan);

    const int is_plain = s.format == PACKED && s.across * s.down == 1;
    for (int i = 0; i < pixels; i++)
      for (int c = channels >= 3 ? GREY : 0; c < channels; c++) {
        const double made = c == GREY ? sample(grey, i, bytes) : sample(colour, i * channels + c, bytes);
        double right = 0;
        if (c == GREY && s.format < YUYV)
          for (int k = 0; k < 3; k++)
            right += (double[]){0.114, 0.587, 0.299}[red_first ? 2 - k : k] * sample(colour, i * channels + k, bytes);
        else
          right = exact(&s, width, height, x[i], y[i], nearest, c);
        if (nearest && is_plain && c != GREY && made != right) return printf("trial %d: nearest blends\n", trial), 1;
        worst = fmax(worst, fabs(made - right) / (bytes == 1 ? 1 : 257));
        hash = hash * 31 + (uint32_t)made;
      }
  }
  printf("%s\n%.3f\n%08x\n", kernel_instructions(), worst, hash);
  return 0;
}
