#!/usr/bin/env bash
# Train tasnet, tasnet-ref and tasnet-offline from the public data, and put them in exported_models/.
#   CPR_DL_DATA=... scripts/reproduce_models.sh [RUNS_FOLDER [OVERRIDE...]]
# Each override applies to every run. Run it again after a stop, and it goes on where it was.
# It starts from the weights of release 0.2.0, so it needs this repository's git history. This same
# script, at that commit, trains those, and tasnet-lite and the detector as they are still shipped.
# `cpr-dl train experiment=release` starts from random weights instead.
set -euo pipefail
cd "$(dirname "$0")/.."
runs=${1:-outputs/release}
overrides=("${@:2}")
last_release=5e29e09a5591dce4a4071236d796549ea68d94cc

# glibc otherwise maps and unmaps every large tensor, which costs a fifth of a step on a CPU.
export MALLOC_MMAP_THRESHOLD_=4000000000 MALLOC_TRIM_THRESHOLD_=4000000000

mkdir -p "$runs"
git archive "$last_release" exported_models | tar -x -C "$runs"
start=$runs/exported_models

# train EXPERIMENT FIRST_WEIGHTS MODEL_WHOSE_MISTAKES_ARE_DRAWN_MORE [OVERRIDE...]
train() {
    cpr-dl train experiment="$1" init_from="$2" data.sources.hard_for="$3" \
        output_dir="$runs/$1" "${@:4}" ${overrides[@]+"${overrides[@]}"}
}

train shipped "$start/tasnet-ref.pt" "$start/tasnet.onnx"
train shipped_last "$runs/shipped" "$runs/shipped/model.onnx"
train shipped_offline "$start/tasnet-offline.pt" "$runs/shipped/model.onnx"
python scripts/drop_reference.py "$runs/shipped_last" exported_models/tasnet.pt
train shipped_reference "$runs/shipped_last" "$runs/shipped/model.onnx" \
    +model.frozen_from=exported_models/tasnet.pt

cp "$runs/shipped_reference/model.pt" exported_models/tasnet-ref.pt
cp "$runs/shipped_offline/model.pt" exported_models/tasnet-offline.pt
# A reference makes the network surer, so its "no shock" needs a stricter limit, chosen on val.
python - exported_models/tasnet-ref.pt <<'END'
import sys
from cpr_dl.models.weights import load_weights
weights = load_weights(sys.argv[1])
weights.calibration.thresholds["buried_above"] = 0.03
weights.save(sys.argv[1])
END
for name in tasnet tasnet-ref tasnet-offline; do
    cpr-dl export "$name" -o "exported_models/$name.onnx"
done
# The shipped thresholds, shock_above 0.6 and no_shock_below 0.12, were then chosen on this.
cpr-dl scorecard auto tasnet-offline
