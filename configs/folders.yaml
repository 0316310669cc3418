output_dir: outputs/${now:%Y-%m-%d_%H-%M-%S}

hydra:
  run:
    dir: ${output_dir}
  sweep:
    dir: ${output_dir}
    subdir: ${hydra.job.num}
  # The run writes its own resolved config, from one rank.
  output_subdir: null
  job_logging:
    handlers:
      file:
        delay: true
