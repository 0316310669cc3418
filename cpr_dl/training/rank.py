"""One rank of a distributed run: `python -m cpr_dl.training.rank CONFIG`."""

import sys
from typing import cast

from omegaconf import OmegaConf

from cpr_dl.errors import InputError
from cpr_dl.training.assembly import Config
from cpr_dl.training.run import train

if __name__ == "__main__":
    try:
        train(cast(Config, OmegaConf.to_container(OmegaConf.load(sys.argv[1]))))
    except InputError as error:
        print(f"cpr-dl: {error}", file=sys.stderr)
        sys.exit(2)
