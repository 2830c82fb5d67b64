/* camcal_ros.imaging._bilinear: checks Python's buffers against a plan, and runs the kernel without the GIL. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "stages.h"

static const char CAPSULE[] = "camcal_ros.bilinear";

static void release(PyObject *capsule) { kernel_free(PyCapsule_GetPointer(capsule, CAPSULE)); }

/* None leaves the buffer empty. */
static int look_at(PyObject *array, Py_buffer *buffer, int flags) {
  return array == Py_None || PyObject_GetBuffer(array, buffer, flags) == 0;
}

/* The channels of an image whose samples are aligned and whose rows are packed within; else 0. */
static int channels_of(const Py_buffer *image) {
  if (image->ndim < 2 || image->ndim > 3 || image->len == 0) return 0;
  const Py_ssize_t size = image->itemsize, channels = image->ndim == 3 ? image->shape[2] : 1;
  const int is_packed = image->strides[1] == channels * size && (channels == 1 || image->strides[2] == size);
  const int is_small = image->shape[0] <= KERNEL_MAX_SIDE && image->shape[1] <= KERNEL_MAX_SIDE && channels <= 4;
  return is_packed && is_small && ((uintptr_t)image->buf | (uintptr_t)image->strides[0]) % size == 0 ? (int)channels
                                                                                                     : 0;
}

static PyObject *plan_of(const Py_buffer *x, const Py_buffer *y, int width, int height, int nearest) {
  Table table = {x->buf, y->buf, 0, 0, 0, 0};
  if (channels_of(x) == 1 && channels_of(y) == 1 && x->itemsize == 4 && y->itemsize == 4 &&
      x->shape[0] == y->shape[0] && x->shape[1] == y->shape[1])
    table = (Table){x->buf, y->buf, x->strides[0] / 4, y->strides[0] / 4, (int)x->shape[1], (int)x->shape[0]};
  if (!kernel_can_plan(table, width, height))
    return PyErr_Format(PyExc_ValueError, "needs two float32 tables of one size, and sizes that are supported");
  Plan *plan;
  Py_BEGIN_ALLOW_THREADS;
  plan = kernel_plan(table, width, height, nearest);
  Py_END_ALLOW_THREADS;
  PyObject *capsule = plan ? PyCapsule_New(plan, CAPSULE, release) : PyErr_NoMemory();
  if (!capsule) kernel_free(plan);
  return capsule;
}

static PyObject *plan(PyObject *module, PyObject *args) {
  PyObject *map_x, *map_y, *capsule = NULL;
  Py_buffer x = {0}, y = {0};
  int width, height, nearest;
  if (!PyArg_ParseTuple(args, "OO(ii)p", &map_x, &map_y, &width, &height, &nearest)) return NULL;
  if (look_at(map_x, &x, PyBUF_STRIDES) && look_at(map_y, &y, PyBUF_STRIDES))
    capsule = plan_of(&x, &y, width, height, nearest);
  PyBuffer_Release(&x);
  PyBuffer_Release(&y);
  return capsule;
}

static PyObject *rows_read(PyObject *module, PyObject *capsule) {
  const Plan *plan = PyCapsule_GetPointer(capsule, CAPSULE);
  return plan ? Py_BuildValue("ii", kernel_reads(plan).top, kernel_reads(plan).bottom) : NULL;
}

typedef struct {
  Py_buffer pixels, chroma, colour, grey;
} Buffers;

/* Whether a buffer is absent, or is aligned and has this many samples. */
static int holds(const Py_buffer *buffer, Py_ssize_t samples, int sample_bytes) {
  return !buffer->obj || (buffer->len == samples * sample_bytes && (uintptr_t)buffer->buf % sample_bytes == 0);
}

/* Fills in the source from the buffers, and says whether they all match the plan. */
static int matches(const Plan *plan, const Buffers *b, Source *s) {
  if (!(s->channels = channels_of(&b->pixels))) return 0;
  s->pixels = b->pixels.buf, s->stride = b->pixels.strides[0], s->sample_bytes = (int)b->pixels.itemsize;
  s->width = (int)b->pixels.shape[1], s->height = (int)b->pixels.shape[0];
  if (s->format >= NV12) {
    if (channels_of(&b->chroma) != 1 || b->chroma.shape[1] != s->width || 2 * b->chroma.shape[0] < s->height) return 0;
    s->chroma = b->chroma.buf, s->chroma_stride = b->chroma.strides[0];
  }
  const Py_ssize_t pixels = (Py_ssize_t)plan->width * plan->height, channels = kernel_channels(s);
  return kernel_fits(plan, s) && holds(&b->colour, pixels * channels, s->sample_bytes) &&
         holds(&b->grey, pixels, s->sample_bytes) && (channels >= 3 || !b->grey.obj);
}

static PyObject *apply(PyObject *module, PyObject *args) {
  PyObject *capsule, *pixels, *chroma, *colour, *grey;
  Source s = {0};
  Buffers b = {0};
  int format, red_first, band, bands, done;
  if (!PyArg_ParseTuple(args, "O(iOO)(iiii)(OOp)ii", &capsule, &format, &pixels, &chroma, &s.across, &s.down, &s.left,
                        &s.top, &colour, &grey, &red_first, &band, &bands))
    return NULL;
  s.format = format >= 0 && format < FORMATS ? (Format)format : FORMATS;
  const Plan *plan = PyCapsule_GetPointer(capsule, CAPSULE);
  if (plan && look_at(pixels, &b.pixels, PyBUF_STRIDES) && look_at(chroma, &b.chroma, PyBUF_STRIDES) &&
      look_at(colour, &b.colour, PyBUF_WRITABLE) && look_at(grey, &b.grey, PyBUF_WRITABLE)) {
    if (matches(plan, &b, &s) && 0 <= band && band < bands) {
      Py_BEGIN_ALLOW_THREADS;
      done = kernel_warp(plan, &s, (Target){b.colour.buf, b.grey.buf, red_first}, band, bands);
      Py_END_ALLOW_THREADS;
      if (!done) PyErr_NoMemory();
    } else {
      PyErr_SetString(PyExc_ValueError, "the source, an output or the band does not match the plan");
    }
  }
  Py_buffer *all[] = {&b.pixels, &b.chroma, &b.colour, &b.grey};
  for (int i = 0; i < 4; i++) PyBuffer_Release(all[i]);
  if (PyErr_Occurred()) return NULL;
  Py_RETURN_NONE;
}

static PyObject *instructions(PyObject *module, PyObject *unused) {
  return PyUnicode_FromString(kernel_instructions());
}

static PyMethodDef METHODS[] = {{"plan", plan, METH_VARARGS, NULL},
                                {"rows_read", rows_read, METH_O, NULL},
                                {"apply", apply, METH_VARARGS, NULL},
                                {"instructions", instructions, METH_NOARGS, NULL},
                                {NULL, NULL, 0, NULL}};
static PyModuleDef MODULE = {.m_base = PyModuleDef_HEAD_INIT, .m_name = "_bilinear", .m_methods = METHODS};

PyMODINIT_FUNC PyInit__bilinear(void) { return PyModule_Create(&MODULE); }
