"""Write the ECG-only network that a network with an optional reference contains.

    python scripts/drop_reference.py RUN_OR_WEIGHTS OUTPUT.pt

The result computes exactly what the whole network does when its reference is flat.
"""

import sys
from dataclasses import replace

from cpr_dl.models.weights import build_network, load_weights, start_from


def main(source: str, output: str) -> None:
    whole = load_weights(source)
    if not whole.arguments.get("optional_reference"):
        sys.exit(f"{source}: was not trained with model.network.optional_reference=true")
    arguments = whole.arguments | {"uses_reference": False, "optional_reference": False}
    network = build_network(arguments)
    start_from(network, source)
    replace(whole, network=network, arguments=arguments).save(output)


if __name__ == "__main__":
    main(*sys.argv[1:])
