import pytest


@pytest.fixture
def tiny():
    """Overrides for a run of a second or two."""
    return [
        "experiment=quick",
        "data.sources.synthetic_patients=2",
        "data.recipe.duration_s=6",
        "data.loading.batch_size=4",
        "data.loading.steps_per_epoch=2",
        "data.loading.val_mixtures=8",
        "model.network.bands=8",
        "model.network.width=32",
        "model.network.band_width=8",
        "model.network.filters=16",
        "model.network.head_width=8",
    ]
