"""One rank of a distributed run: `python -m cpr_dl.training.rank CONFIG`."""

import sys
from typing import cast

from omegaconf import OmegaConf

from cpr_dl.errors import exit_on_input_error
from cpr_dl.training.assembly import Config
from cpr_dl.training.run import train

if __name__ == "__main__":
    with exit_on_input_error():
        train(cast(Config, OmegaConf.to_container(OmegaConf.load(sys.argv[1]))))
