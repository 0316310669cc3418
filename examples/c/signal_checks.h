/* What the advisor reads from the signal itself. docs/advice.md specifies each check. */
#ifndef SIGNAL_CHECKS_H
#define SIGNAL_CHECKS_H

#include <stdbool.h>

/* Sizes every buffer. Define it as your own rate to save memory. */
#ifndef MAX_RATE_HZ
#define MAX_RATE_HZ 2000
#endif
#define WINDOW_S 6

typedef enum {
    ANALYSED, UNCERTAIN, DIFFICULT_ARTIFACT, VERIFYING,
    /* From here on, the signal says nothing about the rhythm. */
    STARTING, GAP, LEAD_OFF, OFF_SCALE, RECOVERING, SPIKE, INTERRUPTED,
    BURIED, INTERFERENCE, CLIPPING
} Reason;

/* Gaps, lead-off and a shock's swing. */
typedef struct {
    double rate_hz, recovery_s;
    double seen, baseline_mv, level_mv, still_share, flat_pace, flat_run, swing_run;
    double since_flat_s, wary_for_s;
    struct { int samples, lost; double longest_flat, longest_swing; } step;
} FaultWatch;

void faults_init(FaultWatch *watch, double rate_hz, double recovery_s);
void faults_push(FaultWatch *watch, double raw_mv, bool missing);
/* Ends a step. Returns its fault, or ANALYSED if it has none. */
Reason faults_check(FaultWatch *watch);

/* Leaps that no heart makes. */
typedef struct {
    double limit_mv, recovery_s, spike_at_s;
    double recent_mv[2 * (MAX_RATE_HZ / 125 + 1)];
    int width, filled;
    bool leapt;
} SpikeWatch;

void spikes_init(SpikeWatch *watch, double rate_hz, double limit_mv, double recovery_s);
void spikes_push(SpikeWatch *watch, double raw_mv);
/* Ends a step. True if there was a spike in the last recovery_s. */
bool spikes_check(SpikeWatch *watch, double time_s);

/* The size of the cleaned ECG in the last steps, against the error that the model expects of it. */
#define LEGIBILITY_STEPS 6
typedef struct {
    double errors_mv[LEGIBILITY_STEPS], spans_mv[LEGIBILITY_STEPS];
    int filled;
    double error_mv; /* their mean; NAN for a model that does not estimate it */
} Legibility;

/* It starts as zeros. */
void legibility_push(Legibility *legibility, double span_mv, double error_mv);
bool legibility_is_buried(const Legibility *legibility, double hiding_mv, double clear_ratio);

/* The last six seconds of the separated signals. */
typedef struct {
    int length, oldest;
    double ecg_mv[WINDOW_S * MAX_RATE_HZ], artifact_mv[WINDOW_S * MAX_RATE_HZ];
    /* Room to work in. */
    double centred_mv[WINDOW_S * MAX_RATE_HZ], peaks_mv[WINDOW_S * MAX_RATE_HZ / 2];
    int rises[WINDOW_S * MAX_RATE_HZ / 2];
} Window;

void window_init(Window *window, double rate_hz);
void window_push(Window *window, double ecg_mv, double artifact_mv);
bool window_is_difficult(Window *window, double limit_mv);
bool window_swings_both_ways(Window *window);

#endif
