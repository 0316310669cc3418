/* The advisor of docs/advice.md, with no allocation and no library but libm. */
#ifndef ADVISOR_H
#define ADVISOR_H

#include <stdbool.h>

#include "intake.h"
#include "signal_checks.h"

#define MAX_LAG (4 * MAX_RATE_HZ)

typedef enum { UNDECIDED, SHOCK, NO_SHOCK } Decision;
/* In the order of a model's rhythm output. */
typedef enum { SHOCKABLE, ORGANISED, ASYSTOLE, NO_RHYTHM } Rhythm;

typedef struct {
    double shock_above, no_shock_below, hysteresis, confirm_s, warm_up_s, recovery_s;
    bool postpone, require_verification;
    double difficult_mv, difficult_confidence, verify_s, verify_mv, episode_s, return_s, ended_s;
    double spike_mv, rhythm_confidence, asystole_mv, residue_mv;
    double hiding_mv, clear_ratio, asystole_error_mv, fault_above, beating_above, buried_above;
} Settings;

extern const Settings DEFAULT_SETTINGS;

/* Takes over each setting that the text names, as `name=0.5` or as JSON. */
void settings_read(Settings *settings, const char *text);

typedef struct {
    double time_s;
    Rhythm rhythm;
    Decision decision;
    Reason reason;
    bool compressions, verified, vf_returned, rhythm_uncertain;
    double error_mv; /* the mean since the last advice; NAN without advisor_appraise */
} Advice;

typedef struct {
    Settings settings;
    double rate_hz;
    int lag;
    long long samples;
    Intake intake;
    /* The samples for which the model has not yet given the artifact. */
    struct { double given_mv, held_mv; } waiting[MAX_LAG + 1];
    FaultWatch faults;
    SpikeWatch spikes;
    Window window;
    double lowest_mv, highest_mv; /* of the cleaned ECG in this step */
    struct { int hops; double total_error_mv, p_interference, p_clipping; } appraisal;
    Legibility legibility;
    double interrupted_until_s;

    double time_s, shockable_since_s, flat_s, paused_s, shock_s, unbroken_shock_s, no_shock_s;
    Decision standing;
    Rhythm favoured;
    bool compressions, had_vf, vf_ended, interrupted;
} Advisor;

/* False if the rate or the lag is beyond the buffers. */
bool advisor_init(Advisor *advisor, Settings settings, double rate_hz, int lag);

/* Takes a sample, NAN if it is missing, and the artifact that the model gave out with it.
 * Returns the cleaned ECG of `lag` samples ago: NAN if that sample was missing, or came before the
 * first. */
double advisor_push(Advisor *advisor, double ecg_mv, double artifact_mv);

/* Takes a model's `error_mv` and `faults`. Call it after each hop, if the model has them. Without
 * it, the advisor cannot tell when VF is hidden. */
void advisor_appraise(Advisor *advisor, float error_mv, const float faults[2]);

/* Says that a shock was just given, or that the lead was changed. The next advice is undecided, and
 * so is all advice for recovery_s after it. */
void advisor_interrupt(Advisor *advisor);

/* Advises on all that was pushed, given the model's latest probabilities. Call it each 0.512 s. */
Advice advisor_decide(Advisor *advisor, const float rhythm[3], float p_compressions);

/* Writes "rhythm,decision,reason,compressions,verified,vf_returned,rhythm_uncertain". */
#define ADVICE_TEXT_SIZE 64
void advice_text(Advice advice, char text[ADVICE_TEXT_SIZE]);

#endif
