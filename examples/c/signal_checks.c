/* A port of signal_faults.py, legibility.py and difficult_artifact.py, which explain the constants. */
#include "signal_checks.h"

#include <math.h>
#include <string.h>

#define FLAT_MV 0.0005
#define OFF_SCALE_MV 3.0
#define SUSTAINED_S 0.7
#define AFTER_BLANKING_S 1.0
#define COARSE_SHARE 0.3
#define COARSE_MV 0.02
#define COARSE_FLAT_S 3.0
#define BASELINE_S 4.0
#define HARMLESS_GAP_S 0.1
#define RECOVERY_PER_FAULT_SECOND 4.0
#define LEAP_S 0.008
#define NOISE_SPIKE_MV 2.0
#define FAST_RHYTHM_HZ 3.0
#define SINUSOID_WIDTH 0.2300534561626159 /* acos(0.75) / pi */
#define SHARPNESS_LIMIT 2.0
#define VF_SKEWNESS 0.5

void faults_init(FaultWatch *watch, double rate_hz, double recovery_s)
{
    *watch = (FaultWatch){
        .rate_hz = rate_hz, .recovery_s = recovery_s, .flat_pace = 1, .since_flat_s = INFINITY};
}

void faults_push(FaultWatch *watch, double raw_mv, bool missing)
{
    watch->step.samples++;
    if (missing) {
        watch->step.lost++;
        return;
    }
    double baseline_samples = BASELINE_S * watch->rate_hz;
    watch->seen = fmin(watch->seen + 1, baseline_samples);
    watch->baseline_mv += (raw_mv - watch->baseline_mv) / watch->seen;
    double offset_mv = raw_mv - watch->baseline_mv;

    bool still = fabs(raw_mv - watch->level_mv) <= FLAT_MV;
    if (!still) {
        bool coarse = watch->still_share > COARSE_SHARE && fabs(offset_mv) < COARSE_MV;
        watch->level_mv = raw_mv;
        watch->flat_run = 0;
        watch->flat_pace = coarse ? SUSTAINED_S / COARSE_FLAT_S : 1;
    }
    watch->still_share += (still - watch->still_share) / baseline_samples;
    watch->flat_run += watch->flat_pace;
    watch->step.longest_flat = fmax(watch->step.longest_flat, watch->flat_run);

    int side = (offset_mv > OFF_SCALE_MV) - (offset_mv < -OFF_SCALE_MV);
    watch->swing_run = side + (side * watch->swing_run > 0 ? watch->swing_run : 0);
    watch->step.longest_swing = fmax(watch->step.longest_swing, fabs(watch->swing_run));
}

Reason faults_check(FaultWatch *watch)
{
    double rate_hz = watch->rate_hz, step_s = watch->step.samples / rate_hz, lasted_s = 0;
    watch->since_flat_s += step_s;
    bool after_blanking = watch->since_flat_s <= AFTER_BLANKING_S + step_s;
    double swing_s = after_blanking ? SUSTAINED_S / 2 : SUSTAINED_S;

    Reason fault = ANALYSED;
    if (watch->step.lost > HARMLESS_GAP_S * rate_hz) {
        fault = GAP;
        lasted_s = watch->step.lost / rate_hz;
    } else if (watch->step.longest_flat >= SUSTAINED_S * rate_hz) {
        fault = LEAD_OFF;
        lasted_s = watch->step.longest_flat / rate_hz;
        watch->since_flat_s = 0;
    } else if (watch->step.longest_swing >= swing_s * rate_hz) {
        fault = OFF_SCALE;
        lasted_s = watch->recovery_s;
    }
    memset(&watch->step, 0, sizeof watch->step);

    if (fault != ANALYSED) {
        double owed_s = fmax(watch->wary_for_s, 0) + RECOVERY_PER_FAULT_SECOND * lasted_s;
        watch->wary_for_s = fmin(owed_s, watch->recovery_s);
    } else if (watch->wary_for_s > 0) {
        watch->wary_for_s -= step_s;
        fault = RECOVERING;
    }
    return fault;
}

void spikes_init(SpikeWatch *watch, double rate_hz, double limit_mv, double recovery_s)
{
    *watch = (SpikeWatch){.limit_mv = limit_mv, .recovery_s = recovery_s, .spike_at_s = -INFINITY};
    watch->width = (int)fmax(rint(LEAP_S * rate_hz), 1);
}

void spikes_push(SpikeWatch *watch, double raw_mv)
{
    int width = watch->width;
    double *recent_mv = watch->recent_mv, total_mv = 0;
    memmove(recent_mv, recent_mv + 1, (2 * width - 1) * sizeof *recent_mv);
    recent_mv[2 * width - 1] = raw_mv;
    if (watch->filled < 2 * width) watch->filled++;
    for (int n = 0; n < width; n++) total_mv += recent_mv[n + width] - recent_mv[n];
    if (watch->filled == 2 * width && fabs(total_mv) / width > watch->limit_mv) watch->leapt = true;
}

bool spikes_check(SpikeWatch *watch, double time_s)
{
    if (watch->leapt) watch->spike_at_s = time_s;
    watch->leapt = false;
    return time_s - watch->spike_at_s <= watch->recovery_s;
}

void legibility_push(Legibility *legibility, double span_mv, double error_mv)
{
    double *errors_mv = legibility->errors_mv, *spans_mv = legibility->spans_mv, total_mv = 0;
    if (legibility->filled == LEGIBILITY_STEPS) {
        legibility->filled--;
        memmove(errors_mv, errors_mv + 1, legibility->filled * sizeof *errors_mv);
        memmove(spans_mv, spans_mv + 1, legibility->filled * sizeof *spans_mv);
    }
    errors_mv[legibility->filled] = error_mv;
    spans_mv[legibility->filled++] = span_mv;
    for (int i = 0; i < legibility->filled; i++) total_mv += errors_mv[i];
    legibility->error_mv = total_mv / legibility->filled;
}

bool legibility_is_buried(const Legibility *legibility, double hiding_mv, double clear_ratio)
{
    double widest_mv = 0;
    for (int i = 0; i < legibility->filled; i++) {
        widest_mv = fmax(widest_mv, legibility->spans_mv[i]);
    }
    return legibility->error_mv > hiding_mv && widest_mv < clear_ratio * legibility->error_mv;
}

void window_init(Window *window, double rate_hz)
{
    memset(window, 0, sizeof *window);
    window->length = (int)rint(WINDOW_S * rate_hz);
}

void window_push(Window *window, double ecg_mv, double artifact_mv)
{
    window->ecg_mv[window->oldest] = ecg_mv;
    window->artifact_mv[window->oldest] = artifact_mv;
    window->oldest = (window->oldest + 1) % window->length;
}

/* Puts one signal in centred_mv: oldest first, less its mean, times sign. Returns its RMS. */
static double centre(Window *window, const double *ring_mv, int sign)
{
    int length = window->length;
    double total = 0, squares = 0;
    for (int n = 0; n < length; n++) total += ring_mv[n];
    for (int n = 0; n < length; n++) {
        window->centred_mv[n] = sign * (ring_mv[(window->oldest + n) % length] - total / length);
        squares += window->centred_mv[n] * window->centred_mv[n];
    }
    return sqrt(squares / length);
}

/* Lists where centred_mv climbs past the level, having been under a third of it. Counts them. */
static int find_rises(Window *window, double level_mv)
{
    int count = 0;
    bool was_low = false;
    for (int n = 0; n < window->length; n++) {
        if (window->centred_mv[n] > level_mv) {
            if (was_low) window->rises[count++] = n;
            was_low = false;
        } else if (window->centred_mv[n] < level_mv / 3) {
            was_low = true;
        }
    }
    return count;
}

static bool has_noise_spikes(Window *window, int sign)
{
    centre(window, window->ecg_mv, sign);
    int count = find_rises(window, NOISE_SPIKE_MV), shortest = window->length, longest = 0;
    for (int i = 1; i < count; i++) {
        int interval = window->rises[i] - window->rises[i - 1];
        if (interval < shortest) shortest = interval;
        if (interval > longest) longest = interval;
    }
    return longest > 2 * shortest;
}

static bool has_large_peaks(Window *window, int sign, double limit_mv)
{
    int count = find_rises(window, centre(window, window->artifact_mv, sign));
    if (count < 3) return false;
    double *peaks_mv = window->peaks_mv;
    for (int i = 0; i < count; i++) {
        int end = i + 1 < count ? window->rises[i + 1] : window->length, place = i;
        double peak_mv = 0;
        for (int n = window->rises[i]; n < end; n++) peak_mv = fmax(peak_mv, window->centred_mv[n]);
        /* Sorted by insertion, since qsort may allocate. */
        for (; place > 0 && peaks_mv[place - 1] > peak_mv; place--) {
            peaks_mv[place] = peaks_mv[place - 1];
        }
        peaks_mv[place] = peak_mv;
    }
    double height_mv = peaks_mv[3 * (count - 1) / 4];
    int near_the_top = 0;
    for (int n = 0; n < window->length; n++) {
        near_the_top += window->centred_mv[n] > 0.75 * height_mv;
    }
    double sharpness = SINUSOID_WIDTH * window->length / near_the_top;
    return height_mv * fmin(fmax(sharpness, 1), SHARPNESS_LIMIT) > limit_mv;
}

bool window_is_difficult(Window *window, double limit_mv)
{
    int waves = find_rises(window, centre(window, window->ecg_mv, 1) / 2);
    if (waves > FAST_RHYTHM_HZ * WINDOW_S) return false;
    return has_noise_spikes(window, 1) || has_large_peaks(window, 1, limit_mv) ||
           has_noise_spikes(window, -1) || has_large_peaks(window, -1, limit_mv);
}

bool window_swings_both_ways(Window *window)
{
    double rms_mv = centre(window, window->ecg_mv, 1), cubes = 0;
    for (int n = 0; n < window->length; n++) cubes += pow(window->centred_mv[n], 3);
    return fabs(cubes / window->length) < VF_SKEWNESS * pow(rms_mv, 3);
}
