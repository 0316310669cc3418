/* Checks advisor.c against one file of test vectors, whose format is in docs/advice.md.
 *
 *     check_advisor < ../advisor_vectors/faults.csv
 */
#include <stdio.h>
#include <string.h>

#include "advisor.h"

static Advisor advisor;

static bool start(void)
{
    char line[256];
    Settings settings = DEFAULT_SETTINGS;
    double rate_hz;
    int lag, verify;
    const char *format = "# format_version=1 rate_hz=%lf lag=%d require_verification=%d";
    if (!fgets(line, sizeof line, stdin) || sscanf(line, format, &rate_hz, &lag, &verify) != 3) {
        return false;
    }
    settings.require_verification = verify;
    /* The second line names the columns. */
    return fgets(line, sizeof line, stdin) && advisor_init(&advisor, settings, rate_hz, lag);
}

int main(void)
{
    if (!start()) {
        fputs("check_advisor: the input is not test vectors of format version 1\n", stderr);
        return 2;
    }
    char line[256], expected[ADVICE_TEXT_SIZE], found[ADVICE_TEXT_SIZE];
    int steps = 0, wrong = 0;
    while (fgets(line, sizeof line, stdin)) {
        double ecg_mv, artifact_mv;
        float p[4];
        int cells = sscanf(line, "%lf,%lf,%f,%f,%f,%f,%63s", &ecg_mv, &artifact_mv, &p[0], &p[1],
                           &p[2], &p[3], expected);
        if (cells != 2 && cells != 7) {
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
