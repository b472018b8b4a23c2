#include "binding.h"

#include <cmath>

constexpr long long FLUSH_PERIOD = 256;
constexpr double VANISHING = 1e-250;

static PyObject *run_cascade(PyObject *, PyObject *args) {
    Buffer sos, state, samples;
    long long position;
    if (!PyArg_ParseTuple(args, "y*w*w*L", &sos, &state, &samples, &position)) return nullptr;
    Py_ssize_t sections = sos.count<double>() / 6;
    Py_ssize_t channels = sections ? state.count<double>() / (2 * sections) : 0;
    if (!channels || samples.count<double>() % channels) return sizes_disagree();
    Py_ssize_t frames = samples.count<double>() / channels;
    {
        WithoutGil released;
        for (Py_ssize_t n = 0; n < frames; n++)
            for (Py_ssize_t channel = 0; channel < channels; channel++) {
                double &x = samples.data<double>()[n * channels + channel];
                for (Py_ssize_t section = 0; section < sections; section++) {
                    const double *c = sos.data<double>() + 6 * section;
                    double &s1 = state.data<double>()[2 * section * channels + channel];
                    double &s2 = (&s1)[channels];
                    if ((position + n) % FLUSH_PERIOD == 0 && std::abs(s1) + std::abs(s2) < VANISHING)
                        s1 = s2 = 0;
                    double y = c[0] * x + s1;
                    s1 = (c[1] * x + s2) - c[4] * y;
                    s2 = c[2] * x - c[5] * y;
                    x = y;
                }
            }
    }
    Py_RETURN_NONE;
}

PyMethodDef cascade_kernels[] = {{"run_cascade", run_cascade, METH_VARARGS, nullptr}, {}};
