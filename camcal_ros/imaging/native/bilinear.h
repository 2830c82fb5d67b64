/* Bilinear warp of 8-bit images through a prepared table. Plain C: nothing here knows Python. */
#ifndef CAMCAL_BILINEAR_H
#define CAMCAL_BILINEAR_H

#include <stddef.h>
#include <stdint.h>

/* Output pixels, counted through the whole image, are worked on in groups of this many. */
#define BILINEAR_GROUP 16

typedef struct {
  int32_t width, height, channels; /* 2 to 32767 pixels a side; 1, 3 or 4 channels */
  int32_t stride;                  /* bytes from row to row */
} BilinearSource;

typedef struct BilinearPlan BilinearPlan;

/* Whether a plan can be made for such a source. Its last row needs no padding. */
int bilinear_supports(BilinearSource source);

/* Output pixel i shows the source at (x[i], y[i]); it is 0 where that is NaN or over half a pixel outside.
   Every address is checked here, once, so that applying needs no checks. NULL when memory runs out. */
BilinearPlan *bilinear_plan(BilinearSource source, const float *x, const float *y, size_t pixels);
void bilinear_free(BilinearPlan *plan);

/* Writes band `band` of `bands` into `out`, which is packed. Without `vector`, plain C gives the same bytes. */
void bilinear_apply(const BilinearPlan *plan, const uint8_t *source, uint8_t *out, size_t band, size_t bands,
                    int vector);

/* "AVX2", "NEON" or "plain C": what this processor runs. */
const char *bilinear_instructions(void);

#endif
