# Half of the mixtures hold only what `prefilter` leaves behind.
defaults: [default, _self_]

recipe:
  filtered_share: 0.5
