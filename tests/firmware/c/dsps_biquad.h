/* Stands in for ESP-DSP: its documented signature, and direct form II as its ANSI kernel sums it. */
#pragma once

typedef int esp_err_t;

static inline esp_err_t dsps_biquad_f32(const float *input, float *output, int len, float *coef, float *w)
{
    const float *b = coef, *a = coef + 2;
    while (len-- > 0) {
        const float newest = *input++ - a[1] * w[0] - a[2] * w[1];
        *output++ = b[0] * newest + b[1] * w[0] + b[2] * w[1];
        w[1] = w[0];
        w[0] = newest;
    }
    return 0;
}
