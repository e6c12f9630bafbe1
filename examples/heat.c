/* The steady temperature of a rod that a lamp warms, and whose ends are kept at 0 degrees.
 * It is the floating-point subject of docs/study.md. With -DHARDEN it works out the lamp's heat twice. */

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { CELLS = 16, SLICES = 32 };

static const double WIDTH = 1.0 / CELLS; /* of a cell, in metres */
static const double CONDUCTANCE = 0.04;  /* of one metre of the rod, in watts per kelvin */
static const double LAMP_WATTS = 25, LAMP_POSITION = 0.3, LAMP_HEIGHT = 0.2;

/* The watts that fall on the rod around each point, by the midpoint rule. */
void absorb(double heat[]) {
    for (int point = 1; point < CELLS; point++) {
        double sum = 0;
        for (int slice = 0; slice < SLICES; slice++) {
            double offset = (point - 0.5 + (slice + 0.5) / SLICES) * WIDTH - LAMP_POSITION;
            sum += LAMP_HEIGHT / (offset * offset + LAMP_HEIGHT * LAMP_HEIGHT);
        }
        heat[point] = LAMP_WATTS / M_PI * sum * WIDTH / SLICES;
    }
}

/* One sweep of successive over-relaxation. Returns how far the temperatures moved. */
double relax(double temperature[], const double heat[]) {
    double moved = 0;
    for (int point = 1; point < CELLS; point++) {
        double rise = heat[point] * WIDTH / CONDUCTANCE;
        double balanced = (temperature[point - 1] + temperature[point + 1] + rise) / 2;
        double change = 1.7 * (balanced - temperature[point]);
        temperature[point] += change;
        moved += fabs(change);
    }
    return moved;
}

/* By the trapezoid rule. */
double average(const double temperature[]) {
    double sum = 0;
    for (int cell = 0; cell < CELLS; cell++)
        sum += (temperature[cell] + temperature[cell + 1]) / 2 * WIDTH;
    return sum;
}

int main(void) {
    static double heat[CELLS + 1], temperature[CELLS + 1];
#ifdef HARDEN
    static double again[CELLS + 1];
    do {
        absorb(heat);
        absorb(again);
    } while (memcmp(heat, again, sizeof heat) != 0);
#else
    absorb(heat);
#endif
    while (relax(temperature, heat) > 1e-9)
        continue;
    printf("middle  %.15g\naverage %.15g\n", temperature[CELLS / 2], average(temperature));
    return 0;
}
