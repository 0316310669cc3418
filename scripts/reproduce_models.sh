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

train() {
    cpr-dl train experiment="$2" init_from="$start/$1.pt" output_dir="$runs/$1" \
        data.sources.hard_for="$start/tasnet.onnx" ${overrides[@]+"${overrides[@]}"}
    cp "$runs/$1/model.pt" "exported_models/$1.pt"
}

train tasnet-ref shipped
train tasnet-offline shipped_offline
python scripts/drop_reference.py "$runs/tasnet-ref" exported_models/tasnet.pt
# Last, only the layers that read the reference learn that a sensor may have come off.
cpr-dl train experiment=shipped_reference init_from="$runs/tasnet-ref" output_dir="$runs/last" \
    +model.frozen_from=exported_models/tasnet.pt ${overrides[@]+"${overrides[@]}"}
cp "$runs/last/model.pt" exported_models/tasnet-ref.pt
for name in tasnet tasnet-ref tasnet-offline; do
    cpr-dl export "$name" -o "exported_models/$name.onnx"
done
# The shipped thresholds, shock_above 0.6 and no_shock_below 0.12, were then chosen on this.
cpr-dl scorecard auto tasnet-offline
