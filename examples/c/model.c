#include "model.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#endif

#define MAX_AXES 8

static const OrtApi *ort;
static OrtAllocator *allocator;

void fail(const char *cause)
{
    fprintf(stderr, "monitor: %s\n", cause);
    exit(2);
}

static void check(OrtStatus *status)
{
    if (status) fail(ort->GetErrorMessage(status));
}

/* A property's number, or with `member` that of a member of its JSON object. NAN if absent. */
static double property(OrtModelMetadata *metadata, const char *key, const char *member)
{
    char *json;
    check(ort->ModelMetadataLookupCustomMetadataMap(metadata, allocator, key, &json));
    if (!json) return NAN;
    const char *number = json;
    if (member && (number = strstr(json, member))) number = strchr(number, ':') + 1;
    double value = !number ? NAN : strcmp(number, "true") == 0 ? 1 : atof(number);
    check(ort->AllocatorFree(allocator, json));
    return value;
}

static void read_thresholds(Model *model, OrtModelMetadata *metadata)
{
    char *json;
    check(ort->ModelMetadataLookupCustomMetadataMap(metadata, allocator, "thresholds", &json));
    if (!json) return;
    if (strlen(json) >= sizeof model->thresholds) fail("the metadata is damaged");
    strcpy(model->thresholds, json);
    check(ort->AllocatorFree(allocator, json));
}

static void read_metadata(Model *model)
{
    OrtModelMetadata *metadata;
    check(ort->SessionGetModelMetadata(model->session, &metadata));
    if (property(metadata, "format_version", NULL) != 1) {
        fail("that is not a cpr-dl model of format version 1; make one with `cpr-dl export`");
    }
    if (property(metadata, "causal", NULL) != 1) {
        fail("that model looks ahead, so it cannot stream; choose one such as tasnet");
    }
    double hop = property(metadata, "hop", NULL), lag = property(metadata, "lag", NULL);
    if (!(hop >= 1 && hop <= 1e6 && lag >= 0 && lag <= 1e6)) fail("the metadata is damaged");
    model->hop = (int)hop;
    model->lag = (int)lag;
    model->rate_hz = property(metadata, "rate_hz", NULL);
    model->baseline_s = property(metadata, "baseline_s", NULL);
    if (isnan(model->baseline_s)) model->baseline_s = lag == 0 ? 2 : 0;
    model->shock_above = property(metadata, "thresholds", "\"shock_above\"");
    model->no_shock_below = property(metadata, "thresholds", "\"no_shock_below\"");
    read_thresholds(model, metadata);
    model->is_device_file = !isnan(property(metadata, "network_rate_hz", NULL));
    ort->ReleaseModelMetadata(metadata);
}

/* onnxruntime takes a path in wide characters on Windows, and in bytes elsewhere. */
static const ORTCHAR_T *native(const char *path)
{
#ifdef _WIN32
    static wchar_t wide[FILENAME_MAX];
    /* A program's arguments are in the system's code page. */
    if (!MultiByteToWideChar(CP_ACP, 0, path, -1, wide, FILENAME_MAX)) fail("the path is too long");
    return wide;
#else
    return path;
#endif
}

static void open_session(Model *model, const ORTCHAR_T *path)
{
    OrtSessionOptions *options;
    check(ort->CreateSessionOptions(&options));
    check(ort->SetIntraOpNumThreads(options, 1));
    check(ort->SetSessionLogSeverityLevel(options, ORT_LOGGING_LEVEL_FATAL));
    check(ort->CreateSession(model->environment, path, options, &model->session));
    read_metadata(model);

    /* Now that the hop is known, a session for calls of just that length is faster. Some versions
     * of onnxruntime cannot make one of a graph with an `If`, and then the first will do. */
    OrtSession *faster;
    check(ort->AddFreeDimensionOverrideByName(options, "samples", model->hop));
    OrtStatus *refusal = ort->CreateSession(model->environment, path, options, &faster);
    if (refusal) {
        ort->ReleaseStatus(refusal);
    } else {
        ort->ReleaseSession(model->session);
        model->session = faster;
    }
    ort->ReleaseSessionOptions(options);
}

static float *data_of(OrtValue *tensor)
{
    void *data;
    check(ort->GetTensorMutableData(tensor, &data));
    return data;
}

static OrtValue *zeros(const int64_t *shape, size_t axes)
{
    OrtValue *tensor;
    size_t bytes = sizeof(float);
    for (size_t axis = 0; axis < axes; axis++) bytes *= (size_t)shape[axis];
    check(ort->CreateTensorAsOrtValue(allocator, shape, axes, ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT,
                                      &tensor));
    memset(data_of(tensor), 0, bytes);
    return tensor;
}

static OrtValue *zeros_for_input(Model *model, size_t index)
{
    OrtTypeInfo *type;
    const OrtTensorTypeAndShapeInfo *tensor;
    int64_t shape[MAX_AXES];
    size_t axes;
    check(ort->SessionGetInputTypeInfo(model->session, index, &type));
    check(ort->CastTypeInfoToTensorInfo(type, &tensor));
    check(ort->GetDimensionsCount(tensor, &axes));
    if (axes > MAX_AXES) fail("an input has more than MAX_AXES axes; raise it");
    check(ort->GetDimensions(tensor, shape, axes));
    ort->ReleaseTypeInfo(type);
    for (size_t axis = 0; axis < axes; axis++) {
        if (shape[axis] < 0) shape[axis] = model->hop;
    }
    return zeros(shape, axes);
}

static void make_inputs(Model *model)
{
    check(ort->SessionGetInputCount(model->session, &model->input_count));
    if (model->input_count + 5 > MAX_PORTS) fail("the model has too many states; raise MAX_PORTS");
    for (size_t i = 0; i < model->input_count; i++) {
        check(ort->SessionGetInputName(model->session, i, allocator, &model->input_names[i]));
        const char *name = model->input_names[i];
        OrtValue *tensor = model->inputs[0][i] = zeros_for_input(model, i);
        model->inputs[1][i] = strncmp(name, "state_", 6) == 0 ? zeros_for_input(model, i) : tensor;
        if (strcmp(name, "ecg") == 0) model->ecg = data_of(tensor);
        if (strcmp(name, "reference") == 0) model->reference = data_of(tensor);
        if (strcmp(name, "state_reference_kind") == 0) model->reference_kind = data_of(tensor);
    }
}

/* Points an output at its tensors for both turns. False if this program has no use for it. */
static bool bind_output(Model *model, const char *name, size_t slot)
{
    for (size_t i = 0; i < model->input_count && strncmp(name, "next_", 5) == 0; i++) {
        if (strcmp(name + 5, model->input_names[i]) != 0) continue;
        model->outputs[0][slot] = model->inputs[1][i];
        model->outputs[1][slot] = model->inputs[0][i];
        return true;
    }
    OrtValue *tensor;
    if (strcmp(name, "artifact") == 0) {
        model->artifact = data_of(tensor = zeros((int64_t[]){1, model->hop}, 2));
    } else if (strcmp(name, "rhythm") == 0) {
        model->rhythm = data_of(tensor = zeros((int64_t[]){1, 1, 3}, 3));
    } else if (strcmp(name, "compressions") == 0) {
        model->compressions = data_of(tensor = zeros((int64_t[]){1, 1}, 2));
    } else if (strcmp(name, "error_mv") == 0) {
        model->error_mv = data_of(tensor = zeros((int64_t[]){1, 1}, 2));
    } else if (strcmp(name, "faults") == 0) {
        model->faults = data_of(tensor = zeros((int64_t[]){1, 1, 2}, 3));
    } else {
        return false;
    }
    model->outputs[0][slot] = model->outputs[1][slot] = tensor;
    return true;
}

static void make_outputs(Model *model)
{
    size_t count;
    check(ort->SessionGetOutputCount(model->session, &count));
    for (size_t i = 0; i < count; i++) {
        char *name;
        check(ort->SessionGetOutputName(model->session, i, allocator, &name));
        if (bind_output(model, name, model->output_count)) {
            model->output_names[model->output_count++] = name;
        } else {
            check(ort->AllocatorFree(allocator, name));
        }
    }
}

void model_open(Model *model, const char *path)
{
    memset(model, 0, sizeof *model);
    ort = OrtGetApiBase()->GetApi(ORT_API_VERSION);
    if (!ort) fail("the onnxruntime library is older than its header");
    check(ort->GetAllocatorWithDefaultOptions(&allocator));
    check(ort->CreateEnv(ORT_LOGGING_LEVEL_FATAL, "monitor", &model->environment));
    open_session(model, native(path));
    make_inputs(model);
    make_outputs(model);
    if (!model->ecg || !model->artifact) fail("the model lacks `ecg` or `artifact`");
}

void model_step(Model *model)
{
    check(ort->Run(model->session, NULL, (const char *const *)model->input_names,
                   (const OrtValue *const *)model->inputs[model->turn], model->input_count,
                   (const char *const *)model->output_names, model->output_count,
                   model->outputs[model->turn]));
    model->turn = !model->turn;
}

void model_close(Model *model)
{
    for (size_t i = 0; i < model->output_count; i++) {
        /* The others are states, which are released as inputs. */
        if (model->outputs[0][i] == model->outputs[1][i]) ort->ReleaseValue(model->outputs[0][i]);
        check(ort->AllocatorFree(allocator, model->output_names[i]));
    }
    for (size_t i = 0; i < model->input_count; i++) {
        if (model->inputs[1][i] != model->inputs[0][i]) ort->ReleaseValue(model->inputs[1][i]);
        ort->ReleaseValue(model->inputs[0][i]);
        check(ort->AllocatorFree(allocator, model->input_names[i]));
    }
    ort->ReleaseSession(model->session);
    ort->ReleaseEnv(model->environment);
}
