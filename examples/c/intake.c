#include "intake.h"

#include <math.h>

/* Far beyond any signal, and far enough below a float's limit to be squared. */
#define LARGEST 1e12

double intake_push(Intake *intake, double sample)
{
    if (isfinite(sample)) {
        if (!intake->started) intake->first = sample;
        intake->started = true;
        intake->last = fmin(fmax(sample - intake->first, -LARGEST), LARGEST);
    }
    if (intake->baseline_samples > 0) {
        intake->count = fmin(intake->count + 1, intake->baseline_samples);
        intake->mean += (intake->last - intake->mean) / intake->count;
    }
    return intake->last - intake->mean;
}
