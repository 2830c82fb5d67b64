/* camcal_ros.imaging._bilinear: checks Python's buffers against a plan, and runs bilinear.c without the GIL. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "bilinear.h"

static const char CAPSULE[] = "camcal_ros.bilinear";

typedef struct {
  BilinearPlan *plan;
  BilinearSource source;
  Py_ssize_t pixels;
} Held;

static void release(PyObject *capsule) {
  Held *held = PyCapsule_GetPointer(capsule, CAPSULE);
  bilinear_free(held->plan);
  PyMem_Free(held);
}

static PyObject *hold(BilinearSource source, const Py_buffer *x, const Py_buffer *y) {
  if (!bilinear_supports(source) || x->len != y->len || x->len % 4 || ((uintptr_t)x->buf | (uintptr_t)y->buf) % 4)
    return PyErr_Format(PyExc_ValueError, "needs two float32 tables of one size, and a source that is supported");
  Held *held = PyMem_Malloc(sizeof *held);
  if (!held) return PyErr_NoMemory();
  *held = (Held){NULL, source, x->len / 4};
  Py_BEGIN_ALLOW_THREADS;
  held->plan = bilinear_plan(source, x->buf, y->buf, (size_t)held->pixels);
  Py_END_ALLOW_THREADS;
  PyObject *capsule = held->plan ? PyCapsule_New(held, CAPSULE, release) : PyErr_NoMemory();
  if (!capsule) {
    bilinear_free(held->plan);
    PyMem_Free(held);
  }
  return capsule;
}

static PyObject *plan(PyObject *module, PyObject *args) {
  Py_buffer x, y;
  BilinearSource s;
  if (!PyArg_ParseTuple(args, "y*y*iiii", &x, &y, &s.width, &s.height, &s.channels, &s.stride)) return NULL;
  PyObject *capsule = hold(s, &x, &y);
  PyBuffer_Release(&x);
  PyBuffer_Release(&y);
  return capsule;
}

static int matches(const Py_buffer *image, BilinearSource s) {
  const int grey = image->ndim == 2 && s.channels == 1;
  const int colour = image->ndim == 3 && image->shape[2] == s.channels && image->strides[2] == 1;
  return (grey || colour) && image->itemsize == 1 && image->shape[0] == s.height && image->shape[1] == s.width &&
         image->strides[0] == s.stride && image->strides[1] == s.channels;
}

static PyObject *apply(PyObject *module, PyObject *args) {
  PyObject *capsule, *array;
  Py_buffer image, out;
  int band, bands;
  if (!PyArg_ParseTuple(args, "OOw*ii", &capsule, &array, &out, &band, &bands)) return NULL;
  const Held *held = PyCapsule_GetPointer(capsule, CAPSULE);
  if (held && PyObject_GetBuffer(array, &image, PyBUF_STRIDES) == 0) {
    if (matches(&image, held->source) && out.len == held->pixels * held->source.channels && 0 <= band && band < bands) {
      Py_BEGIN_ALLOW_THREADS;
      bilinear_apply(held->plan, image.buf, out.buf, (size_t)band, (size_t)bands, 1);
      Py_END_ALLOW_THREADS;
    } else {
      PyErr_SetString(PyExc_ValueError, "the source, the output or the band does not match the plan");
    }
    PyBuffer_Release(&image);
  }
  PyBuffer_Release(&out);
  if (PyErr_Occurred()) return NULL;
  Py_RETURN_NONE;
}

static PyObject *instructions(PyObject *module, PyObject *unused) {
  return PyUnicode_FromString(bilinear_instructions());
}

static PyMethodDef METHODS[] = {{"plan", plan, METH_VARARGS, NULL},
                                {"apply", apply, METH_VARARGS, NULL},
                                {"instructions", instructions, METH_NOARGS, NULL},
                                {NULL, NULL, 0, NULL}};
static PyModuleDef MODULE = {.m_base = PyModuleDef_HEAD_INIT, .m_name = "_bilinear", .m_methods = METHODS};

PyMODINIT_FUNC PyInit__bilinear(void) { return PyModule_Create(&MODULE); }
