# make ONNXRUNTIME=FOLDER, where FOLDER holds onnxruntime's include/ and lib/.
ONNXRUNTIME ?= /usr/local
BUILD ?= .
CFLAGS ?= -O2 -Wall -Wextra -pedantic
ADVISOR := advisor.c signal_checks.c intake.c
# Microsoft's archives keep the header in the first of these, and conda-forge in the second.
INCLUDES := $(addprefix -isystem $(ONNXRUNTIME)/include,/ /onnxruntime/core/session /onnxruntime)

.PHONY: all
all: $(BUILD)/monitor $(BUILD)/check_advisor

$(BUILD)/monitor: monitor.c model.c $(ADVISOR) $(wildcard *.h)
	$(CC) -std=c99 $(CFLAGS) $(INCLUDES) $(filter %.c,$^) -o $@ \
	    -L$(ONNXRUNTIME)/lib -Wl,-rpath,$(abspath $(ONNXRUNTIME))/lib -lonnxruntime -lm

# This one needs nothing but the C library.
$(BUILD)/check_advisor: check_advisor.c $(ADVISOR) $(wildcard *.h)
	$(CC) -std=c99 $(CFLAGS) $(filter %.c,$^) -o $@ -lm
