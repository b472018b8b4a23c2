// A section's next step must wait for its last one. So four sections run in one loop, where the
// processor overlaps them, with their state in registers and a channel in each vector lane.
#include "binding.h"
#include "vectors.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace {

constexpr long long FLUSH_PERIOD = 256;
constexpr double VANISHING = 1e-250;

#ifdef __GNUC__
typedef double Two __attribute__((vector_size(16)));
typedef double Four __attribute__((vector_size(32)));
#else
typedef double Two, Four;
#endif

struct Run {
    const double *sos;
    double *state, *samples;
    Py_ssize_t sections, channels, frames;
};

template <class Lanes, int SECTIONS> void run_group(const Run &run, Py_ssize_t first, Py_ssize_t channel) {
    const Py_ssize_t stride = run.channels;
    double *state = run.state + 2 * first * stride + channel, *at = run.samples + channel;
    Lanes c[SECTIONS][6], s[SECTIONS][2];
    for (int k = 0; k < SECTIONS; k++) {
        for (int i = 0; i < 6; i++) c[k][i] = run.sos[6 * (first + k) + i] - Lanes{};
        for (int i = 0; i < 2; i++) std::memcpy(&s[k][i], state + (2 * k + i) * stride, sizeof(Lanes));
    }
    for (Py_ssize_t left = run.frames; left; left--, at += stride) {
        Lanes x;
        std::memcpy(&x, at, sizeof x);
        for (int k = 0; k < SECTIONS; k++) {
            Lanes y = c[k][0] * x + s[k][0];
            s[k][0] = (c[k][1] * x + s[k][1]) - c[k][4] * y;
            s[k][1] = c[k][2] * x - c[k][5] * y;
            x = y;
        }
        std::memcpy(at, &x, sizeof x);
    }
    for (int k = 0; k < SECTIONS; k++)
        for (int i = 0; i < 2; i++) std::memcpy(state + (2 * k + i) * stride, &s[k][i], sizeof(Lanes));
}

// Runs as many channels, from `channel` on, as fill these lanes. Returns the first one left.
template <class Lanes> Py_ssize_t run_channels(const Run &run, Py_ssize_t channel) {
    constexpr Py_ssize_t WIDTH = sizeof(Lanes) / sizeof(double);
    for (; channel + WIDTH <= run.channels; channel += WIDTH) {
        Py_ssize_t k = 0;
        for (; k + 4 <= run.sections; k += 4) run_group<Lanes, 4>(run, k, channel);
        if (run.sections - k == 3) run_group<Lanes, 3>(run, k, channel);
        if (run.sections - k == 2) run_group<Lanes, 2>(run, k, channel);
        if (run.sections - k == 1) run_group<Lanes, 1>(run, k, channel);
    }
    return channel;
}

void flush(const Run &run) {
    for (Py_ssize_t k = 0; k < run.sections; k++)
        for (Py_ssize_t channel = 0; channel < run.channels; channel++) {
            double &s1 = run.state[2 * k * run.channels + channel], &s2 = (&s1)[run.channels];
            if (std::abs(s1) + std::abs(s2) < VANISHING) s1 = s2 = 0;
        }
}

PyObject *run_cascade(PyObject *, PyObject *args) {
    Buffer sos, state, samples;
    long long position;
    if (!PyArg_ParseTuple(args, "y*w*w*L", &sos, &state, &samples, &position)) return nullptr;
    Py_ssize_t sections = sos.count<double>() / 6;
    Py_ssize_t channels = sections ? state.count<double>() / (2 * sections) : 0;
    if (!channels || samples.count<double>() % channels || position < 0) return sizes_disagree();
    Run run{sos.data<double>(), state.data<double>(), samples.data<double>(), sections, channels, 0};
    {
        WithoutGil released;
        vectorized([&] {
            for (Py_ssize_t left = samples.count<double>() / channels; left; left -= run.frames) {
                if (position % FLUSH_PERIOD == 0) flush(run);
                run.frames = std::min<long long>(left, FLUSH_PERIOD - position % FLUSH_PERIOD);
                run_channels<double>(run, run_channels<Two>(run, run_channels<Four>(run, 0)));
                run.samples += run.frames * channels;
                position += run.frames;
            }
        });
    }
    Py_RETURN_NONE;
}

} // namespace

PyMethodDef cascade_kernels[] = {{"run_cascade", run_cascade, METH_VARARGS, nullptr}, {}};
