/* A cpr-dl model on onnxruntime's C API, run a hop at a time. docs/onnx.md is the contract. */
#ifndef MODEL_H
#define MODEL_H

#include <onnxruntime_c_api.h>
#include <stdbool.h>

#define MAX_PORTS 128

typedef struct {
    /* From the file's metadata. The thresholds are NAN if it has none. */
    double rate_hz, baseline_s, shock_above, no_shock_below;
    char thresholds[1024]; /* all of them, as JSON */
    int hop, lag;
    bool is_device_file; /* exported with --fs, so it takes offsets and NAN */

    /* Fill these with a hop of samples. `reference` is NULL if the model takes none. */
    float *ecg, *reference;
    /* Read these after a step. The last two are NULL if the model gives no advice. */
    float *artifact, *rhythm, *compressions;
    /* One number and two, or NULL if the model does not appraise its own work. */
    float *error_mv, *faults;
    /* Four flags to set before the first step, or NULL if the model does not ask. */
    float *reference_kind;

    OrtEnv *environment;
    OrtSession *session;
    size_t input_count, output_count;
    char *input_names[MAX_PORTS], *output_names[MAX_PORTS];
    /* The state lies in two sets of tensors, which take turns as input and output. */
    OrtValue *inputs[2][MAX_PORTS], *outputs[2][MAX_PORTS];
    int turn;
} Model;

/* Opens the file and makes every tensor. Each of these ends the program on an error. */
void model_open(Model *model, const char *path);
void model_step(Model *model);
void model_close(Model *model);

/* Prints the cause and exits with status 2. */
void fail(const char *cause);

#endif
