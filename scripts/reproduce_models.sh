#!/usr/bin/env bash
# Train the shipped models from the public data, and put them in exported_models/.
#   CPR_DL_DATA=... scripts/reproduce_models.sh [RUNS_FOLDER [OVERRIDE...]]
# Each override applies to every run. Run it again after a stop, and it goes on where it was.
# It starts from the first release's weights, so it needs this repository's git history. This same
# script, at that commit, trains those from nothing.
set -euo pipefail
cd "$(dirname "$0")/.."
runs=${1:-outputs/release}
overrides=("${@:2}")
first_release=b9866af7ffece3fd2ad6c75cdf9aeedf010c8345

# glibc otherwise maps and unmaps every large tensor, which costs a fifth of a step on a CPU.
export MALLOC_MMAP_THRESHOLD_=4000000000 MALLOC_TRIM_THRESHOLD_=4000000000

train() {
    cpr-dl train artifact.harvested="$runs/harvest.npz" output_dir="$runs/$1" "${@:2}" \
        ${overrides[@]+"${overrides[@]}"}
}

mkdir -p "$runs"
git archive "$first_release" exported_models | tar -x -C "$runs"
start=$runs/exported_models
[ -f "$runs/harvest.npz" ] || cpr-dl data harvest -o "$runs/harvest.npz"

# One network learns with a reference and without. Each run dwells on what the last got wrong.
train first model=tasnet-ref init_from="$start/tasnet-ref.pt" seed=21 \
    data.sources.hard_for="$start/tasnet.onnx" \
    trainer.max_epochs=10 model.optimizer.lr=0.0016 model.schedule.decay_share=0.2
go_on() {
    python scripts/drop_reference.py "$runs/$1" "$runs/$1-ecg.pt"
    cpr-dl export "$runs/$1-ecg.pt" -o "$runs/$1-ecg.onnx"
    train "$2" model=tasnet-ref init_from="$runs/$1" data.sources.hard_for="$runs/$1-ecg.onnx" \
        data.loading.steps_per_epoch=500 model.schedule.decay_share=1 \
        artifact.recipe.real_over_asystole_share=0.25 artifact.recipe.fast_share=0.45 \
        data.loading.val_mixtures=960 undecided_share=0.05 "${@:3}"
}
go_on first second seed=22 trainer.max_epochs=12 model.optimizer.lr=0.0015
wider=(+data.recipe.fast_vf_share=0.12 +data.recipe.useless_reference_share=0.33)
go_on second third seed=27 trainer.max_epochs=17 model.optimizer.lr=0.001 "${wider[@]}" \
    data.recipe.absent_reference_share=0.4
# What passes for VF or VT and is neither, with more of both to keep the balance.
wider+=(+data.recipe.lookalike_share=0.22 +data.recipe.blended_share=0.3
    +artifact.recipe.reshaped_share=0.5 +artifact.recipe.fast_over_asystole_share=0.3
    data.recipe.class_shares.coarse_vf=0.29 data.recipe.class_shares.rapid_vt=0.105)
go_on third fourth seed=29 trainer.max_epochs=17 model.optimizer.lr=0.0008 "${wider[@]}" \
    data.recipe.absent_reference_share=0.4
# Last, only the layers that read the reference learn that a sensor may have come off.
go_on fourth tasnet-ref seed=30 trainer.max_epochs=3 model.optimizer.lr=0.002 "${wider[@]}" \
    +model.frozen_from="$runs/fourth-ecg.pt" data.sources.hard_for="$runs/third-ecg.onnx" \
    data.recipe.absent_reference_share=0 +data.recipe.detached_share=0.3

train tasnet-offline model=tasnet-offline init_from="$start/tasnet-offline.pt" seed=23 \
    data.sources.hard_for="$start/tasnet.onnx" trainer.max_epochs=14 model.optimizer.lr=0.0017
train tasnet-lite model=tasnet-lite init_from="$start/tasnet-lite.pt" seed=24 \
    data.sources.hard_for="$start/tasnet-lite.onnx" trainer.max_epochs=20 model.optimizer.lr=0.002

# Short mixtures show the detector many patients, and long ones then teach it to use the context.
train first-detector model=detector seed=25 \
    data.recipe.duration_s=24.576 data.recipe.no_artifact_share=0.3 \
    data.loading.batch_size=24 data.loading.val_mixtures=480 \
    trainer.max_epochs=9 data.loading.steps_per_epoch=500 model.schedule.decay_share=0.4
train second-detector model=detector init_from="$runs/first-detector" seed=26 \
    data.sources.hard_for="$runs/first-detector/model.onnx" \
    trainer.max_epochs=13 data.loading.steps_per_epoch=500 \
    model.optimizer.lr=0.002 model.schedule.decay_share=1
train detector model=detector init_from="$runs/second-detector" seed=28 \
    data.sources.hard_for="$runs/second-detector/model.onnx" +data.recipe.fast_vf_share=0.12 \
    trainer.max_epochs=26 data.loading.steps_per_epoch=500 \
    model.optimizer.lr=0.0015 model.schedule.decay_share=1
for ending in pt onnx; do
    cp "$runs/detector/model.$ending" "exported_models/detector/detector.$ending"
done

for name in tasnet-ref tasnet-offline tasnet-lite; do
    cp "$runs/$name/model.pt" "exported_models/$name.pt"
done
python scripts/drop_reference.py "$runs/tasnet-ref" exported_models/tasnet.pt
for name in tasnet tasnet-ref tasnet-offline tasnet-lite; do
    cpr-dl export "$name" -o "exported_models/$name.onnx"
done
