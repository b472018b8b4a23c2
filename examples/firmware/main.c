/* Smooths a sensor whose reading jumps from 1000 to 3000, under 50 Hz interference. */
#include <stdio.h>

#include "smooth.h"

static int read_sensor(int tick)
{
    const int interference = tick % 20 < 10 ? 200 : -200;
    return (tick < 500 ? 1000 : 3000) + interference;
}

int main(void)
{
    smooth_state filter;

    if (smooth_selftest() != 0) {
        puts("The filter does not work in this build.");
        return 1;
    }
    smooth_settle(&filter, 1000); /* start at the sensor's level, and not from 0 */

    puts("time (s)  reading  smoothed");
    for (int tick = 0; tick < 1500; tick++) {
        const int reading = read_sensor(tick);
        const smooth_sample smoothed = smooth_step(&filter, (smooth_sample)reading);
        if (tick % 110 == 0) {
            printf("%8.2f  %7d  %8.0f\n", tick / SMOOTH_FS_HZ, reading, (double)smoothed);
        }
    }
    return 0;
}
