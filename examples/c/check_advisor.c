/* Checks advisor.c against one file of test vectors, whose format is in docs/advice.md.
 *
 *     check_advisor < ../advisor_vectors/faults.csv
 */
#include <stdio.h>
#include <string.h>

#include "advisor.h"

static Advisor advisor;

/* Reads the two lines of heading. Returns the format version, or 0 if they are not understood. */
static int start(void)
{
    char line[1024];
    Settings settings = DEFAULT_SETTINGS;
    double rate_hz;
    int version, lag;
    if (!fgets(line, sizeof line, stdin) ||
        sscanf(line, "# format_version=%d rate_hz=%lf lag=%d", &version, &rate_hz, &lag) != 3) {
        return 0;
    }
    settings_read(&settings, line);
    /* The second line names the columns. */
    bool is_ready = fgets(line, sizeof line, stdin) && advisor_init(&advisor, settings, rate_hz, lag);
    return is_ready && (version == 1 || version == 2) ? version : 0;
}

/* Gives the advisor what version 2 adds to a step. Returns the rest of the line, or NULL. */
static const char *appraise(const char *cells)
{
    float error_mv, faults[2];
    int interrupted, used = 0;
    sscanf(cells, "%f,%f,%f,%d,%n", &error_mv, &faults[0], &faults[1], &interrupted, &used);
    if (!used) return NULL;
    advisor_appraise(&advisor, error_mv, faults);
    if (interrupted) advisor_interrupt(&advisor);
    return cells + used;
}

int main(void)
{
    int version = start();
    if (!version) {
        fputs("check_advisor: the input is not test vectors of format version 1 or 2\n", stderr);
        return 2;
    }
    char line[256], rest[sizeof line], found[ADVICE_TEXT_SIZE];
    int steps = 0, wrong = 0;
    while (fgets(line, sizeof line, stdin)) {
        double ecg_mv, artifact_mv;
        float p[4];
        int cells = sscanf(line, "%lf,%lf,%f,%f,%f,%f,%255s", &ecg_mv, &artifact_mv, &p[0], &p[1],
                           &p[2], &p[3], rest);
        const char *expected = cells == 7 && version == 2 ? appraise(rest) : rest;
        if ((cells != 2 && cells != 7) || !expected) {
            fprintf(stderr, "check_advisor: this line is damaged: %s", line);
            return 2;
        }
        advisor_push(&advisor, ecg_mv, artifact_mv);
        if (cells == 2) continue;

        Advice advice = advisor_decide(&advisor, p, p[3]);
        advice_text(advice, found);
        steps++;
        if (strcmp(found, expected) != 0) {
            printf("at %.3f s: expected %s, found %s\n", advice.time_s, expected, found);
            wrong++;
        }
    }
    printf("%d of %d steps match\n", steps - wrong, steps);
    return wrong > 0 || steps == 0;
}
