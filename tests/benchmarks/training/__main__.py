"""Train the judge's two networks, write them into the package, and show how they do on pairs that they never saw."""

import argparse
from pathlib import Path

import numpy as np

from tascore.judge import model, rules

from ..report import row
from . import fit
from .examples import Examples, examples
from .pairs import CLEAR_SEED, HARD_AIR_SEED, MIXED_SEED

TRAINING_SEEDS = [
    *range(MIXED_SEED, MIXED_SEED + 40),
    *range(CLEAR_SEED, CLEAR_SEED + 7),
    *range(HARD_AIR_SEED, HARD_AIR_SEED + 10),
]
# No setting was chosen on these.
UNSEEN_SEEDS = range(1000, 1003)
PROBABILITY_EDGES = (0, 0.1, 0.5, rules.MIN_PROBABILITY, 0.9, 0.99, 1)


def examples_of(seeds):
    return [Examples.joined(parts) for parts in zip(*map(examples, seeds), strict=True)]


def show(network, unseen):
    unseen = Examples(*(column[unseen.is_significant] for column in unseen))
    probabilities = fit.probabilities(network, unseen.measures)
    row("Pairs above chance", "number", "accepted", "0.99 or more")
    for recipe in np.unique(unseen.recipes):
        own = probabilities[unseen.recipes == recipe]
        row(recipe, str(len(own)), f"{np.mean(own >= rules.MIN_PROBABILITY):.3f}", f"{np.mean(own >= 0.99):.3f}")
    row("Probability", "number", "mean", "true")
    bands = np.digitize(probabilities, PROBABILITY_EDGES[1:-1])
    for band in np.unique(bands):
        own, is_true = probabilities[bands == band], unseen.is_true[bands == band]
        name = f"{PROBABILITY_EDGES[band]} to {PROBABILITY_EDGES[band + 1]}"
        row(name, str(len(own)), f"{own.mean():.3f}", f"{is_true.mean():.3f}")
    print(f"True pairs that reach 0.99: {np.mean(probabilities[unseen.is_true] >= 0.99):.3f}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-training", action="store_true", help="only measure the networks that are there")
    if not parser.parse_args().no_training:
        for is_stand_in, training in zip((False, True), examples_of(TRAINING_SEEDS), strict=True):
            network = fit.fit(training, seed=0)
            arrays = {name: array.astype(np.float16) for name, array in network._asdict().items()}
            np.savez_compressed(Path(model.__file__).with_name(model.file_name(is_stand_in)), **arrays)
    for is_stand_in, unseen in zip((False, True), examples_of(UNSEEN_SEEDS), strict=True):
        print(model.file_name(is_stand_in))
        show(model.network(is_stand_in), unseen)


if __name__ == "__main__":
    main()
