import numpy as np
import pytest

from cpr_dl import InputError
from cpr_dl.synthesis.recipe import Recipe
from cpr_dl.training.launch import compose


def recipe_of(*overrides):
    config = compose(overrides)
    return Recipe(**config["data"]["recipe"], **config["artifact"]["recipe"])


def table(name, **weights):
    return [f"mixture.{name}.{entry}={weight}" for entry, weight in weights.items()]


def test_the_steps_of_a_recipe_give_each_scene_its_weight():
    weights = {
        "under_compressions": 4,
        "alone": 3,
        "heart_like_compressions": 2,
        "heart_like_vf": 1,
    }
    recipe = recipe_of(*table("scenes", **weights))
    like_compressions = recipe.no_artifact_share * recipe.wide_share
    like_vf = (recipe.no_artifact_share - like_compressions) * recipe.lookalike_share
    found = (1 - recipe.no_artifact_share, like_compressions, like_vf)
    assert found == pytest.approx((0.4, 0.2, 0.1), abs=1e-5)


def test_the_steps_of_a_recipe_give_each_reference_and_artifact_its_weight():
    recipe = recipe_of(
        *table("references", none=4, working=3, misleading=2, detached=1),
        *table("artifacts", simulated_manual=4, simulated_mechanical=3, real=2, harvested=1),
    )
    steps = [recipe.absent_reference_share, recipe.detached_share, recipe.useless_reference_share]
    left = np.cumprod(1 - np.array(steps))
    assert left == pytest.approx((0.6, 0.5, 0.3), abs=1e-5)
    assert (recipe.real_share, recipe.harvested_share) == (0.2, 0.1)
    assert 0.7 * recipe.mechanical_share == pytest.approx(0.3, abs=1e-5)


def test_a_share_that_is_given_prevails_over_its_table():
    recipe = recipe_of(
        "data.recipe.wide_share=0",
        "data.recipe.class_shares.sinus=0.5",
        *table("rhythms", sinus=0.1, other=0.9),
    )
    assert recipe.wide_share == 0 < recipe.no_artifact_share
    assert (recipe.class_shares["sinus"], recipe.class_shares["other"]) == (0.5, 0.9)


def test_a_resumed_run_is_told_which_shares_a_changed_table_stands_for():
    assert "data.recipe.sized_share" in compose(["mixture.sizes.in_mv=1"])["overridden"]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["+mixture.scenes.storm=1"], "mixture.scenes has no 'storm'"),
        (["+mixture.weather.storm=1"], "mixture has no table 'weather'"),
        (["mixture.sizes=3"], "mixture.sizes is 3; give a weight for each of in_mv, by_snr"),
        (table("sizes", in_mv=-1), "weights of 0 or more"),
        (table("sizes", in_mv=0, by_snr=0), "not all 0"),
    ],
)
def test_a_bad_table_is_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        compose(overrides)
