/* A channel less its first value, with the last value held through missing samples. */
#ifndef INTAKE_H
#define INTAKE_H

#include <stdbool.h>

/* Starts as zeros. */
typedef struct {
    double baseline_samples; /* above 0, a running mean of so many samples is removed too */
    bool started;
    double first, last, mean, count;
} Intake;

/* Takes a sample, NAN if it is missing, and returns a finite one. */
double intake_push(Intake *intake, double sample);

#endif
