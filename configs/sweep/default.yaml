name: cpr-dl
trials: 30
# A column of metrics.csv. Unset: val/segment_auc if val has enough labelled segments, and else
# val/delta_snr_db.
metric: null
direction: maximize
# A database URL. One with a password belongs in the variable CPR_DL_SWEEP_STORAGE instead.
# With neither: a journal file in output_dir, which a shared file system can serve.
storage: null
# A YAML file that takes the place of `space`.
space_file: null

pruner:
  n_startup_trials: 5
  n_warmup_steps: 2

# For each override, a list of choices, or low and high with an optional log or step. null leaves it out.
space:
  model.optimizer.lr: {low: 0.001, high: 0.012, log: true}
  model.network.width: {low: 96, high: 192, step: 32}
  model.network.band_width: [16, 32, 48]
  artifact.recipe.real_share: {low: 0.0, high: 0.3}
