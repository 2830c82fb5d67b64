/* Seeded property test of bilinear.c against exact interpolation. Every buffer is exactly as large as it must be and
   lies against a page that faults, so a stray access fails with AddressSanitizer or without it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bilinear.h"

enum { ROOM = 1 << 20 };

static double uniform(double low, double high) { return low + (high - low) * rand() / RAND_MAX; }

static uint8_t *fenced(void) {
  const long page = sysconf(_SC_PAGESIZE);
  uint8_t *start = (uint8_t *)mmap(NULL, ROOM + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + page;
  mprotect(start, ROOM, PROT_READ | PROT_WRITE);
  return start;
}

static float wild(int size) {
  const float odd[] = {NAN, INFINITY, -INFINITY, 3e38f, -3e9f, -0.5f, -0.50001f, 0, size - 1.0f, size - 0.5f, size};
  return rand() % 4 ? uniform(-2, size + 1) : odd[rand() % 11];
}

static double exact(BilinearSource s, const uint8_t *source, double x, double y, int c) {
  if (!(x >= -0.5 && x <= s.width - 0.5 && y >= -0.5 && y <= s.height - 0.5)) return 0;
  x = fmin(fmax(x, 0), s.width - 1), y = fmin(fmax(y, 0), s.height - 1);
  double sum = 0;
  for (int row = floor(y); row <= ceil(y); row++)
    for (int column = floor(x); column <= ceil(x); column++)
      sum += (1 - fabs(x - column)) * (1 - fabs(y - row)) * source[row * s.stride + column * s.channels + c];
  return sum;
}

int main(void) {
  uint8_t *source_room = fenced(), *out_room = fenced();
  double worst = 0;
  srand(1);
  for (int trial = 0; trial < 3000; trial++) {
    BilinearSource s = {2 + rand() % 90, 2 + rand() % 60, (int[]){1, 1, 3, 4}[rand() % 4], 0};
    s.stride = s.width * s.channels + (rand() % 2) * (rand() % 19);
    const size_t bytes = s.stride * (s.height - 1) + s.width * s.channels, across = 1 + rand() % 100;
    const size_t pixels = across * (1 + rand() % 30), out_bytes = pixels * s.channels, bands = 1 + rand() % 4;
    uint8_t *source = source_room + (trial % 4 ? ROOM - bytes : 0);
    uint8_t *out = out_room + (trial % 4 ? ROOM - out_bytes : 0);
    for (size_t i = 0; i < bytes; i++) source[i] = trial % 3 ? rand() : rand() % 2 * 255;

    /* Nearly straight, turned and shrunk, scattered, or wild; often ending at the source's last pixel. */
    const int style = rand() % 5;
    const double scale = uniform(0.2, style < 2 ? 1.3 : 3), lean = uniform(-1, 1) * (style < 2 ? 0.15 : 2);
    const double x0 = s.width - uniform(0, 2), y0 = s.height - (rand() % 2 ? uniform(0, 3) : uniform(0, s.height));
    float *x = malloc(pixels * sizeof *x), *y = malloc(pixels * sizeof *y);
    for (size_t i = 0; i < pixels; i++) {
      const double u = (pixels - 1 - i) % across, v = (pixels - 1 - i) / across;
      x[i] = style < 3 ? x0 - scale * u + lean * v : style == 3 ? uniform(0, s.width - 1) : wild(s.width);
      y[i] = style < 3 ? y0 - scale * v - lean * u : style == 3 ? uniform(0, s.height - 1) : wild(s.height);
    }

    BilinearPlan *plan = bilinear_plan(s, x, y, pixels);
    uint8_t *plain = malloc(out_bytes);
    memset(out, 0x55, out_bytes);
    bilinear_apply(plan, source, plain, 0, 1, 0);
    for (size_t band = bands; band--;) bilinear_apply(plan, source, out, band, bands, 1);
    if (memcmp(out, plain, out_bytes)) return printf("trial %d: vector and plain C differ\n", trial), 1;
    for (size_t i = 0; i < out_bytes; i++)
      worst = fmax(worst, fabs(out[i] - exact(s, source, x[i / s.channels], y[i / s.channels], i % s.channels)));
    bilinear_free(plan);
    free(x), free(y), free(plain);
  }
  printf("%s %.3f\n", bilinear_instructions(), worst);
  return 0;
}
