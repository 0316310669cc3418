/* A port of advisor.py and rhythm_evidence.py. */
#include "advisor.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Keeps rounding in the rows' times from costing a step. */
#define SLACK_S 1e-6
#define FLAT_FOR_S 3.0

/* Written by scripts/make_advisor_vectors.py. */
const Settings DEFAULT_SETTINGS = {
    .shock_above = 0.7, .no_shock_below = 0.3, .hysteresis = 0.1, .confirm_s = 0.5, .warm_up_s = 3,
    .recovery_s = 5, .postpone = true, .difficult_mv = 4, .difficult_confidence = 0.9,
    .require_verification = false, .verify_s = 3, .verify_mv = 0.1, .episode_s = 5, .return_s = 5,
    .ended_s = 10, .spike_mv = 8, .rhythm_confidence = 0.7, .asystole_mv = 0.2, .residue_mv = 0.5,
    .hiding_mv = 0.02, .clear_ratio = 8, .asystole_error_mv = 0.03, .fault_above = 0.5,
    .beating_above = 0.9, .buried_above = 0.06,
};

/* The value that follows a whole word of the text, or `otherwise`. */
static double value_in(const char *text, const char *name, double otherwise)
{
    for (const char *at = text; (at = strstr(at, name)); at++) {
        const char *end = at + strlen(name), *value = end + strspn(end, "\":= ");
        bool starts_word = at == text || !(isalnum((unsigned char)at[-1]) || at[-1] == '_');
        if (starts_word && value != end) return strncmp(value, "true", 4) == 0 ? 1 : atof(value);
    }
    return otherwise;
}

void settings_read(Settings *settings, const char *text)
{
#define READ(name) settings->name = value_in(text, #name, settings->name)
    READ(shock_above), READ(no_shock_below), READ(hysteresis), READ(confirm_s), READ(warm_up_s);
    READ(recovery_s), READ(difficult_mv), READ(difficult_confidence);
    READ(verify_s), READ(verify_mv), READ(episode_s), READ(return_s);
    READ(ended_s), READ(spike_mv), READ(rhythm_confidence), READ(asystole_mv), READ(residue_mv);
    READ(hiding_mv), READ(clear_ratio), READ(asystole_error_mv), READ(fault_above);
    READ(beating_above), READ(buried_above);
#undef READ
#define READ(name) settings->name = value_in(text, #name, settings->name) != 0
    READ(postpone), READ(require_verification);
#undef READ
}

bool advisor_init(Advisor *advisor, Settings settings, double rate_hz, int lag)
{
    if (!(rate_hz >= 1 && rate_hz <= MAX_RATE_HZ) || lag < 0 || lag > MAX_LAG) return false;
    memset(advisor, 0, sizeof *advisor);
    advisor->settings = settings;
    advisor->rate_hz = rate_hz;
    advisor->lag = lag;
    advisor->lowest_mv = advisor->highest_mv = advisor->shockable_since_s = NAN;
    advisor->interrupted_until_s = -INFINITY;
    advisor->favoured = NO_RHYTHM;
    faults_init(&advisor->faults, rate_hz, settings.recovery_s);
    spikes_init(&advisor->spikes, rate_hz, settings.spike_mv, settings.recovery_s);
    window_init(&advisor->window, rate_hz);
    return true;
}

double advisor_push(Advisor *advisor, double ecg_mv, double artifact_mv)
{
    int newest = (int)(advisor->samples++ % (advisor->lag + 1));
    advisor->waiting[newest].given_mv = ecg_mv;
    advisor->waiting[newest].held_mv = intake_push(&advisor->intake, ecg_mv);
    spikes_push(&advisor->spikes, advisor->waiting[newest].held_mv);
    if (advisor->samples <= advisor->lag) return NAN;

    int oldest = (newest + 1) % (advisor->lag + 1);
    double given_mv = advisor->waiting[oldest].given_mv, raw_mv = advisor->waiting[oldest].held_mv;
    double clean_mv = raw_mv - artifact_mv;
    faults_push(&advisor->faults, raw_mv, !isfinite(given_mv));
    window_push(&advisor->window, clean_mv, artifact_mv);
    advisor->lowest_mv = fmin(advisor->lowest_mv, clean_mv);
    advisor->highest_mv = fmax(advisor->highest_mv, clean_mv);
    return isfinite(given_mv) ? given_mv - artifact_mv : NAN;
}

void advisor_appraise(Advisor *advisor, float error_mv, const float faults[2])
{
    advisor->appraisal.hops++;
    advisor->appraisal.total_error_mv += error_mv;
    advisor->appraisal.p_interference = faults[0];
    advisor->appraisal.p_clipping = faults[1];
}

void advisor_interrupt(Advisor *advisor)
{
    advisor->interrupted = true;
}

static Reason find_fault(Advisor *advisor)
{
    Reason fault = faults_check(&advisor->faults);
    bool spike = spikes_check(&advisor->spikes, advisor->time_s);
    if (advisor->interrupted) {
        advisor->interrupted_until_s = advisor->time_s + advisor->settings.recovery_s;
        advisor->interrupted = false;
    }
    if (fault == ANALYSED || fault == RECOVERING) {
        if (spike) return SPIKE;
        if (advisor->time_s <= advisor->interrupted_until_s) return INTERRUPTED;
    }
    if (fault == ANALYSED && advisor->time_s < advisor->settings.warm_up_s) return STARTING;
    return fault;
}

static Decision threshold(Advisor *advisor, double p_shockable)
{
    const Settings *settings = &advisor->settings;
    double above = settings->shock_above, below = settings->no_shock_below;
    if (advisor->standing == SHOCK) above = fmin(above, fmax(above - settings->hysteresis, 0.5));
    if (advisor->standing == NO_SHOCK) below = fmax(below, fmin(below + settings->hysteresis, 0.5));

    if (!(p_shockable >= above)) {
        advisor->shockable_since_s = NAN;
        return p_shockable <= below ? NO_SHOCK : UNDECIDED;
    }
    if (isnan(advisor->shockable_since_s)) advisor->shockable_since_s = advisor->time_s;
    double held_s = advisor->time_s - advisor->shockable_since_s;
    return held_s + SLACK_S >= settings->confirm_s ? SHOCK : UNDECIDED;
}

static bool must_postpone(Advisor *advisor, double p_shockable)
{
    const Settings *settings = &advisor->settings;
    return settings->postpone && advisor->compressions &&
           fmax(p_shockable, 1 - p_shockable) < settings->difficult_confidence &&
           window_is_difficult(&advisor->window, settings->difficult_mv);
}

/* What keeps the rhythm from being read, or ANALYSED if nothing does. */
static Reason hidden_by(const Advisor *advisor, Decision decision, const float rhythm[3])
{
    const Settings *settings = &advisor->settings;
    double p_interference = advisor->appraisal.p_interference;
    double p_clipping = advisor->appraisal.p_clipping;
    bool is_beating = decision == NO_SHOCK && rhythm[ORGANISED] >= settings->beating_above;
    if (p_interference > settings->fault_above && !is_beating) return INTERFERENCE;
    if (decision == SHOCK) return ANALYSED;
    if (p_clipping > settings->fault_above && !is_beating) return CLIPPING;
    bool is_buried =
        legibility_is_buried(&advisor->legibility, settings->hiding_mv, settings->clear_ratio);
    bool is_in_doubt = advisor->compressions && rhythm[SHOCKABLE] > settings->buried_above;
    return is_buried && is_in_doubt ? BURIED : ANALYSED;
}

/* Organised or asystole, or NO_RHYTHM if neither is clear. */
static Rhythm name_rhythm(Advisor *advisor, double elapsed_s, const float p[3], double span_mv)
{
    const Settings *settings = &advisor->settings;
    double flat_mv = advisor->compressions ? settings->residue_mv : settings->asystole_mv;
    bool is_flat =
        span_mv <= flat_mv && !(advisor->legibility.error_mv > settings->asystole_error_mv);
    advisor->flat_s = is_flat ? advisor->flat_s + elapsed_s : 0;

    Rhythm before = advisor->favoured;
    advisor->favoured = NO_RHYTHM;
    for (Rhythm rhythm = ORGANISED; rhythm <= ASYSTOLE; rhythm++) {
        double share = settings->rhythm_confidence - (rhythm == before ? settings->hysteresis : 0);
        if (p[rhythm] > fmax(share, 0.5) * ((double)p[ORGANISED] + p[ASYSTOLE])) {
            advisor->favoured = rhythm;
        }
    }
    if (advisor->favoured == ASYSTOLE && advisor->flat_s + SLACK_S < FLAT_FOR_S) return NO_RHYTHM;
    return advisor->favoured;
}

static bool is_verified(Advisor *advisor, double elapsed_s, bool paused, double span_mv)
{
    bool counts = paused && advisor->standing != NO_SHOCK && span_mv >= advisor->settings.verify_mv;
    advisor->paused_s = counts ? advisor->paused_s + elapsed_s : 0;
    return advisor->standing == SHOCK && advisor->paused_s + SLACK_S >= advisor->settings.verify_s;
}

static bool has_vf_returned(Advisor *advisor, double elapsed_s)
{
    const Settings *settings = &advisor->settings;
    if (advisor->standing == NO_SHOCK) {
        advisor->shock_s = 0;
        advisor->no_shock_s += elapsed_s;
        advisor->vf_ended |= advisor->had_vf && advisor->no_shock_s + SLACK_S >= settings->ended_s;
    }
    if (advisor->standing != SHOCK) {
        advisor->unbroken_shock_s = 0;
        return false;
    }
    advisor->no_shock_s = 0;
    advisor->shock_s += elapsed_s;
    advisor->unbroken_shock_s += elapsed_s;
    advisor->had_vf |= advisor->shock_s + SLACK_S >= settings->episode_s;
    bool returned = advisor->vf_ended &&
                    advisor->unbroken_shock_s + SLACK_S >= settings->return_s &&
                    window_swings_both_ways(&advisor->window);
    if (returned) advisor->vf_ended = false;
    return returned;
}

Advice advisor_decide(Advisor *advisor, const float rhythm[3], float p_compressions)
{
    const Settings *settings = &advisor->settings;
    Advice advice = {.time_s = advisor->samples / advisor->rate_hz, .decision = UNDECIDED};
    double elapsed_s = advice.time_s - advisor->time_s, p_shockable = rhythm[SHOCKABLE];
    double span_mv = isnan(advisor->lowest_mv) ? 0 : advisor->highest_mv - advisor->lowest_mv;
    double margin = advisor->compressions ? -settings->hysteresis : settings->hysteresis;
    advisor->time_s = advice.time_s;
    advisor->lowest_mv = advisor->highest_mv = NAN;
    advisor->compressions = p_compressions > 0.5 + margin;
    int hops = advisor->appraisal.hops;
    advice.error_mv = hops ? advisor->appraisal.total_error_mv / hops : NAN;
    legibility_push(&advisor->legibility, span_mv, advice.error_mv);

    Reason fault = advice.reason = find_fault(advisor);
    if (fault != ANALYSED) {
        advisor->shockable_since_s = NAN;
    } else {
        Decision decision = threshold(advisor, p_shockable);
        if (decision == UNDECIDED) advice.reason = UNCERTAIN;
        else if (must_postpone(advisor, p_shockable)) advice.reason = DIFFICULT_ARTIFACT;
        else advice.decision = decision;
        Reason hidden = hidden_by(advisor, advice.decision, rhythm);
        if (hidden != ANALYSED) {
            advice.decision = UNDECIDED;
            advice.reason = hidden;
        }
    }
    memset(&advisor->appraisal, 0, sizeof advisor->appraisal);
    advisor->standing = advice.decision;

    Rhythm named = name_rhythm(advisor, elapsed_s, rhythm, span_mv);
    bool undecided = advice.decision == UNDECIDED;
    bool shockable = advice.decision == SHOCK || (undecided && p_shockable >= 0.5);
    advice.rhythm = shockable ? SHOCKABLE : named == NO_RHYTHM ? ORGANISED : named;
    advice.rhythm_uncertain = undecided || (advice.decision == NO_SHOCK && named == NO_RHYTHM);

    bool paused = fault == ANALYSED && !advisor->compressions;
    advice.compressions = advisor->compressions && fault != GAP && fault != LEAD_OFF;
    advice.verified = is_verified(advisor, elapsed_s, paused, span_mv);
    advice.vf_returned = has_vf_returned(advisor, elapsed_s);
    if (advice.decision == SHOCK && settings->require_verification && !advice.verified) {
        advice.decision = UNDECIDED;
        advice.reason = VERIFYING;
    }
    return advice;
}

void advice_text(Advice advice, char text[ADVICE_TEXT_SIZE])
{
    static const char *const rhythms[] = {"shockable", "organised", "asystole"};
    static const char *const decisions[] = {"undecided", "shock", "no_shock"};
    static const char *const reasons[] = {
        "analysed", "uncertain", "difficult_artifact", "verifying", "starting", "gap", "lead_off",
        "off_scale", "recovering", "spike", "interrupted", "buried", "interference", "clipping"};
    snprintf(text, ADVICE_TEXT_SIZE, "%s,%s,%s,%d,%d,%d,%d", rhythms[advice.rhythm],
             decisions[advice.decision], reasons[advice.reason], advice.compressions,
             advice.verified, advice.vf_returned, advice.rhythm_uncertain);
}
