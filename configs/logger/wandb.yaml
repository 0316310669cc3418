kind: wandb
project: cpr-dl
entity: null
group: null
name: null
# online or offline. Unset: online if there is an API key.
mode: ${oc.env:WANDB_MODE,null}
