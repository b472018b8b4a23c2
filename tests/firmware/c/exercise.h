/* Runs a header on the doubles of standard input, through each of its functions. */
#include <stdio.h>
#include <stdlib.h>

/* Reads SAMPLES values. Writes their output twice: after reset, and after settling at the first. */
#define EXERCISE(name)                                                                  \
    do {                                                                                \
        static double values[SAMPLES];                                                  \
        static name##_sample in[SAMPLES], out[SAMPLES];                                 \
        name##_state s;                                                                 \
        if (fread(values, sizeof values, 1, stdin) != 1) exit(3);                       \
        for (int n = 0; n < SAMPLES; n++) in[n] = (name##_sample)values[n];             \
        for (int settled = 0; settled < 2; settled++) {                                 \
            memset(&s, 0x55, sizeof s);                                                 \
            if (settled) name##_settle(&s, in[0]);                                      \
            else name##_reset(&s);                                                      \
            memcpy(out, in, sizeof out);                                                \
            for (int n = 0; n < 50; n++) out[n] = name##_step(&s, in[n]);               \
            name##_process(&s, in + 50, out + 50, 0);                                   \
            name##_process(&s, in + 50, out + 50, 77);                                  \
            name##_process(&s, out + 127, out + 127, SAMPLES - 127);                    \
            for (int n = 0; n < SAMPLES; n++) values[n] = (double)out[n];               \
            fwrite(values, sizeof values, 1, stdout);                                   \
        }                                                                               \
    } while (0)
