#!/usr/bin/env bash
# Train the shipped models from the public data, and put them in exported_models/.
#   CPR_DL_DATA=... scripts/reproduce_models.sh [RUNS_FOLDER [OVERRIDE...]]
# Each override applies to every run. Run it again after a stop, and it goes on where it was.
set -euo pipefail
cd "$(dirname "$0")/.."
runs=${1:-outputs/release}
overrides=("${@:2}")

# glibc otherwise maps and unmaps every large tensor, which costs a fifth of a step on a CPU.
export MALLOC_MMAP_THRESHOLD_=4000000000 MALLOC_TRIM_THRESHOLD_=4000000000

train() {
    cpr-dl train artifact.harvested="$runs/harvest.npz" data.loading.val_mixtures=960 \
        output_dir="$runs/$1" "${@:2}" ${overrides[@]+"${overrides[@]}"}
}

[ -f "$runs/harvest.npz" ] || cpr-dl data harvest -o "$runs/harvest.npz"

train start trainer.max_epochs=10 \
    model.optimizer.lr=0.006 model.optimizer.weight_decay=0.03 model.schedule.decay_share=0
train middle init_from="$runs/start" seed=1 trainer.max_epochs=24
train tasnet init_from="$runs/middle" seed=11 trainer.max_epochs=32 \
    model.optimizer.lr=0.002 model.schedule.decay_share=0.75

train one-pass model=tasnet-ref init_from="$runs/middle" seed=2 trainer.max_epochs=17 \
    model.network.revision_width=0
train tasnet-ref model=tasnet-ref init_from="$runs/one-pass" seed=12 trainer.max_epochs=33 \
    model.optimizer.lr=0.0017 model.schedule.decay_share=0.95 \
    +data.recipe.useless_reference_share=0.22

train tasnet-offline model=tasnet-offline init_from="$runs/tasnet" seed=3 trainer.max_epochs=8 \
    model.optimizer.lr=0.002
train tasnet-lite model=tasnet-lite seed=13 trainer.max_epochs=28

for name in tasnet tasnet-ref tasnet-offline tasnet-lite; do
    cp "$runs/$name/model.pt" "exported_models/$name.pt"
    cpr-dl export "$name" -o "exported_models/$name.onnx"
done
