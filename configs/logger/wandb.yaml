kind: wandb
project: cpr-dl
entity: null
group: null
name: null
# online, offline or disabled. Unset: as W&B's own settings say, but offline without an API key.
mode: ${oc.env:WANDB_MODE,null}
# Whether to send strips that may show your own patients' ECG.
private_strips: false
