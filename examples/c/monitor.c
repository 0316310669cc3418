/* From a converter's samples to the cleaned ECG and shock advice.
 *
 *     monitor device.onnx [KIND] < samples.txt
 *
 * Each line in holds a sample in millivolts at the model's rate, or nan. With a KIND of reference,
 * that channel's sample follows on the line. A line that says `shock` or `lead_change` tells the
 * advisor of that event. Each line out is one of
 *
 *     ecg,time_s,clean_mv
 *     advice,time_s,p_shockable,p_organised,p_asystole,p_compressions,rhythm,decision,reason,
 *         compressions,verified,vf_returned,rhythm_uncertain,error_mv
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "advisor.h"
#include "intake.h"
#include "model.h"

#define ADVISE_EVERY_S 0.512
#define MAX_HOP MAX_RATE_HZ

static Model model;
static Advisor advisor;
static Intake ecg_intake, reference_intake;

/* Passes an event on to the advisor. False if the line is neither an event nor blank. */
static bool holds_no_sample(const char *line)
{
    char word[16], more;
    int words = sscanf(line, "%15s %c", word, &more);
    bool is_event = words == 1 && (strcmp(word, "shock") == 0 || strcmp(word, "lead_change") == 0);
    if (is_event) advisor_interrupt(&advisor);
    return is_event || words < 1;
}

/* Reads a line of `count` numbers, or returns false at the end of the input. */
static bool read_line(double *values, int count)
{
    static long long line_number;
    char line[256];
    const char *blank = " \t\r\n", *separators = " \t\r\n,";
    do {
        if (!fgets(line, sizeof line, stdin)) return false;
        line_number++;
    } while (holds_no_sample(line));

    bool is_sound = strchr(line, '\n') || feof(stdin);
    char *rest = line;
    for (int i = 0; i < count; i++) {
        char *number = rest + (i ? strspn(rest, separators) : 0);
        values[i] = strtod(number, &rest);
        is_sound = is_sound && rest != number;
    }
    if (!is_sound || rest[strspn(rest, blank)] != '\0') {
        snprintf(line, sizeof line, "line %lld is not %s; send plain numbers, and nan for a gap",
                 line_number, count == 1 ? "one sample" : "the ECG and the reference");
        fail(line);
    }
    return true;
}

/* A device file takes samples as they come. Any other needs them finite, and with no offset. */
static float prepare(Intake *intake, double sample)
{
    return (float)(model.is_device_file ? sample : intake_push(intake, sample));
}

static void name_reference(const char *kind)
{
    static const char *const kinds[] = {"impedance", "acceleration", "depth", "pressure"};
    if (!model.reference) fail("that model takes no reference; leave out its kind");
    for (int i = 0; i < 4; i++) {
        if (strcmp(kind, kinds[i]) != 0) continue;
        if (model.reference_kind) model.reference_kind[i] = 1;
        return;
    }
    fail("no such kind of reference; give impedance, acceleration, depth or pressure");
}

static void start(const char *path)
{
    model_open(&model, path);
    Settings settings = DEFAULT_SETTINGS;
    settings_read(&settings, model.thresholds);
    if (model.hop > MAX_HOP || !advisor_init(&advisor, settings, model.rate_hz, model.lag)) {
        fail("the model's rate or delay is beyond the buffers; raise MAX_RATE_HZ");
    }
    ecg_intake.baseline_samples = model.baseline_s * model.rate_hz;
    reference_intake.baseline_samples = ecg_intake.baseline_samples;
}

static void print_advice(void)
{
    const float *p = model.rhythm;
    Advice advice = advisor_decide(&advisor, p, *model.compressions);
    char text[ADVICE_TEXT_SIZE];
    advice_text(advice, text);
    printf("advice,%.3f,%.4f,%.4f,%.4f,%.4f,%s,%.5f\n", advice.time_s, p[SHOCKABLE], p[ORGANISED],
           p[ASYSTOLE], *model.compressions, text, advice.error_mv);
}

int main(int argc, char **argv)
{
    if (argc != 2 && argc != 3) fail("usage: monitor MODEL.onnx [KIND OF REFERENCE] < samples.txt");
    start(argv[1]);
    bool has_reference = argc == 3;
    if (has_reference) name_reference(argv[2]);
    int advise_every = model.hop * (int)fmax(rint(ADVISE_EVERY_S * model.rate_hz / model.hop), 1);

    static double ecg_mv[MAX_HOP];
    long long received = 0, answered = -model.lag;
    bool more = true;
    /* After the input ends, missing samples push out the ECG that the model still holds. */
    while (more || answered < received) {
        for (int n = 0; n < model.hop; n++) {
            double sample[2] = {NAN, NAN};
            more = more && read_line(sample, 1 + has_reference);
            received += more;
            ecg_mv[n] = sample[0];
            model.ecg[n] = prepare(&ecg_intake, sample[0]);
            if (model.reference) model.reference[n] = prepare(&reference_intake, sample[1]);
        }
        model_step(&model);
        if (model.error_mv && model.faults) advisor_appraise(&advisor, *model.error_mv, model.faults);
        for (int n = 0; n < model.hop; n++, answered++) {
            double clean_mv = advisor_push(&advisor, ecg_mv[n], model.artifact[n]);
            if (answered >= 0 && answered < received) {
                printf("ecg,%.4f,%.5f\n", answered / model.rate_hz, clean_mv);
            }
        }
        if (more && model.rhythm && received % advise_every == 0) print_advice();
        if (fflush(stdout) != 0) fail("the output cannot be written");
    }
    model_close(&model);
    if (received == 0) fail("standard input is empty; send one sample a line");
    return 0;
}
